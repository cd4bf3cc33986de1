import secrets

import pytest

from tests.servers import Relay, execute
from tests.tasks.sources.erp import Erp


@pytest.fixture
def erp(site):
    """An ERP in SQLite."""
    return Erp(site, f"sqlite:///{site.root}/erp.db")


@pytest.fixture(params=["postgresql", "mariadb"])
def served_erp(request, site, monkeypatch):
    """An ERP on a server. Surtido reaches it through `relay`, with its address in ERP_URL."""
    server, name = request.getfixturevalue(request.param), f"erp_{secrets.token_hex(4)}"
    execute(server + "/postgres" * (request.param == "postgresql"), f"create database {name}")
    login, _, port = server.rpartition(":")
    with Relay(int(port)) as relay:
        plain = login.replace("+psycopg", "").replace("+pymysql", "")
        monkeypatch.setenv("ERP_URL", f"{plain}:{relay.port}/{name}")
        erp = Erp(site, f"{server}/{name}", 'url_env = "ERP_URL"')
        erp.relay, erp.kind = relay, request.param
        yield erp
