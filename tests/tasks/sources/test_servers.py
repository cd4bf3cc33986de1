"""PostgreSQL and MariaDB, and what becomes of their passwords."""

import os
import traceback

import polars as pl
import pytest

from schemas.errors import BadInputError, SurtidoError, TransientError
from tasks.sources import database
from tests.deployments.serving.served import running
from tests.servers import PASSWORD, free_port, library
from tests.tasks.sources.erp import ago, fetch, landed

pytestmark = pytest.mark.xdist_group("connections")


def test_a_server_feeds_the_order_and_its_password_is_kept_nowhere(served_erp):
    erp = served_erp
    erp.address = f'url = "{os.environ["ERP_URL"]}"'
    erp.configure()
    assert erp.plan().ordered == {"A": 25}  # Today's 10 and two days of cover, less 5 in stock.
    erp.sql(f"update moves set units = 9.125 where sold_on = '{ago(2)}' and sku = 'A'")
    assert f"16 rows from {ago(8)}" in fetch(erp.site)
    erp.plan()
    erp.assert_mirrored()
    files = [file for file in erp.site.root.rglob("*") if file.is_file()]
    assert [f.name for f in files if PASSWORD.encode() in f.read_bytes()] == ["surtido.toml"]


def test_all_tables_are_read_from_one_moment(served_erp, monkeypatch):
    answer = database._answer

    def then_a_sale(*arguments):
        rows = answer(*arguments)
        served_erp.sql("update on_hand set units = units - 1")
        return rows

    monkeypatch.setattr(database, "_answer", then_a_sale)
    fetch(served_erp.site)
    [stock] = served_erp.site.root.glob("extracts/erp/stock*")
    assert dict(pl.read_parquet(stock).rows()) == {"A": 5, "B": 100}


def test_a_query_cannot_write(served_erp):
    served_erp.sql("create sequence numbers")
    call = "nextval('numbers')" if served_erp.kind == "postgresql" else "nextval(numbers)"
    served_erp.configure(stock=f"select sku, {call} as units from on_hand")
    with pytest.raises(BadInputError, match=r"(?i)read.only"):
        fetch(served_erp.site)


def test_a_slow_query_is_ended(served_erp):
    sleep = "pg_sleep" if served_erp.kind == "postgresql" else "sleep"
    served_erp.configure("timeout_seconds = 0.5", stock=f"select {sleep}(60)")
    with pytest.raises(TransientError, match=r"within 0\.5 seconds"):
        fetch(served_erp.site)


@pytest.mark.parametrize("hangs", [False, True])
def test_a_server_that_stops_in_mid_transfer_lands_nothing(served_erp, hangs):
    erp = served_erp
    fetch(erp.site)
    before = landed(erp.site)
    erp.sql("update moves set units = 1")
    many = "select a.sku, b.units from moves a cross join moves b cross join moves c"
    erp.configure(f"timeout_seconds = {1 if hangs else 60}", stock=many)
    erp.relay.stop_after(200_000, hangs)
    with pytest.raises(TransientError, match=r"sources\.erp"):
        erp.plan()
    assert landed(erp.site) == before
    assert not (erp.site.root / "out").exists()


@pytest.mark.parametrize(
    "address",
    [
        'url = "postgresql://planner:{0}@127.0.0.1:{1}/erp"',
        'url = "postgresql://planner:{0}@127.0.0.1:{1}/erp?{0}=1"',
        'url = "mysql://planner@127.0.0.1:{1}/erp?password={0}&port=x{0}"',
        'url = "planner:{0}@127.0.0.1"',
        'url = ["postgresql://planner:{0}@127.0.0.1"]',
        'url_env = "postgresql://planner:{0}@127.0.0.1"',
        'url = "postgresql://planner:{0}@127.0.0.1"\nurl_env = "ERP_URL"',
    ],
)
def test_no_traceback_shows_a_password(erp, address):
    library("psycopg"), library("pymysql")
    erp.address = address.format(PASSWORD, free_port())
    erp.configure()
    with pytest.raises(SurtidoError) as caught:
        fetch(erp.site)
    assert "sources.erp" in str(caught.value)
    assert PASSWORD not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("served_erp", ["postgresql"], indirect=True)
def test_the_commands_with_a_secret_block_and_then_a_server_that_is_down(
    served_erp, prefect_server, receiver, tmp_path
):
    from prefect import get_client
    from prefect.blocks.system import Secret
    from prefect.settings import get_current_settings

    erp, api, log = served_erp, get_current_settings().api, tmp_path / "log"
    Secret(value=os.environ["ERP_URL"]).save("erp-url", overwrite=True)
    erp.address = 'url_block = "erp-url"'
    erp.configure(top=f'notify = ["{receiver.url}"]')

    def status(*command):
        joined = {"PREFECT_API_AUTH_STRING": api.auth_string.get_secret_value()}
        arguments = ("surtido", *command, erp.site.root, "--verbose")
        with running(*arguments, cwd=tmp_path, log=log, PREFECT_API_URL=api.url, **joined) as run:
            return run.wait(300)

    assert status("fetch") == 0, log.read_text()
    assert "erp/sales.parquet: 60 rows." in log.read_text()
    erp.relay.stop_after(0)
    assert status("run", "purchase") == 1
    [alert] = receiver.heard
    assert "sources.erp cannot be fetched" in alert
    assert not (erp.site.root / "out").exists()
    with get_client(sync_client=True) as client:
        recorded = repr([client.read_flow_runs(), client.read_logs()])
    assert log.read_text().count("'fetch erp' - Task run failed") == 4
    assert PASSWORD not in alert + log.read_text() + recorded
