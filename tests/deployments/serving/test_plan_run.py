from datetime import timedelta

import httpx
import pytest

from deployments.cli import main
from deployments.serving import plan_run
from deployments.serving.entrypoints import plan_flow
from deployments.serving.form import read_form
from deployments.serving.timetable import Timetable
from schemas.errors import BadInputError, SurtidoError
from schemas.plans import PLANS
from tests.receiver import SECRET
from tests.today import TODAY, live
from tests.workspaces import Site


@pytest.fixture
def awaiting(site, receiver, monkeypatch, prefect_server):
    monkeypatch.setenv("SURTIDO_WORKSPACE", str(site.root))
    return live(site, "approval = true", f'notify = "{receiver.url}"')


def test_unanswered_at_the_cut_off_it_notifies_and_publishes_nothing(
    awaiting, receiver, monkeypatch
):
    monkeypatch.setattr(Timetable, "cutoff_after", lambda self, due: due)
    monkeypatch.setattr("deployments.serving.timetable._GRACE", timedelta(seconds=1))
    with pytest.raises(SurtidoError, match="Nobody approved"):
        plan_flow("purchase")()
    asked, lapsed = receiver.heard
    assert "awaits approval" in asked and "nothing was published" in lapsed
    assert not (awaiting.root / "out").exists()


def test_an_order_that_is_out_is_not_failed_by_the_ui(awaiting, receiver, monkeypatch):
    def refused(*_):
        raise httpx.ReadTimeout("busy")

    monkeypatch.setattr(plan_run, "show", refused)
    live(awaiting, top=f'notify = "{receiver.url}"')
    assert plan_flow("purchase")(return_state=True).is_completed()
    assert (awaiting.root / f"out/purchase/{TODAY}").exists() and receiver.heard == []


def test_a_no_publishes_nothing(awaiting, monkeypatch):
    monkeypatch.setattr(plan_run, "pause_flow_run", lambda **_: plan_run.Approval(approve=False))
    assert plan_flow("purchase")(return_state=True).name == "Refused"
    assert not (awaiting.root / "out").exists()


@pytest.mark.parametrize("plan", PLANS)
def test_no_form_takes_free_text_or_a_setting_on_how_it_is_run(plan):
    fields = plan_flow(plan).parameters.properties
    assert next(iter(fields)) == "date"
    for field in fields.values():
        assert field["description"] and "default" not in field
        assert field["type"] != "string" or field.keys() & {"enum", "const", "format"}
    for answers in ({"approval": False}, {"drop_folder": "elsewhere"}, {"date": "../x"}):
        with pytest.raises(BadInputError):
            read_form(plan_run.plan_form(plan), answers)


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "planner.invalid"])
def test_serving_beyond_loopback_needs_a_password(site, capsys, monkeypatch, host):
    monkeypatch.delenv("PREFECT_SERVER_API_AUTH_STRING", raising=False)
    monkeypatch.setattr(
        "deployments.cli.commands.serve.claimed", lambda _: pytest.fail("It began.")
    )
    assert main(["serve", str(site.root), "--host", host]) == 2
    assert "PREFECT_SERVER_API_AUTH_STRING" in capsys.readouterr().err


def test_a_bad_notify_url_is_refused_and_not_repeated(site, capsys):
    site.settings(top=f'notify = ["nonsense://{SECRET}"]')
    assert main(["serve", str(site.root)]) == 2
    said = capsys.readouterr().err
    assert "URL number 1" in said and SECRET not in said


def test_settings_that_keep_it_from_starting_are_reported(site, receiver):
    site.settings("cover_days = -1", top=f'notify = "{receiver.url}"')
    assert main(["serve", str(site.root)]) == 2
    [heard] = receiver.heard
    assert "Serving failed" in heard and "cover_days" in heard


def test_the_unit_repeats_the_command(tmp_path, capsys, monkeypatch):
    site = Site(tmp_path / "a 5% $hop")
    monkeypatch.setattr("sys.argv", ["/opt/bin/surtido"])
    assert main(["serve", str(site.root), "--port", "81", "--set", 'a="b"', "--print-unit"]) == 0
    assert (
        f'ExecStart="/opt/bin/surtido" "serve" "{tmp_path}/a 5%% $$hop" "--host=127.0.0.1" '
        r'"--port=81" "--set=a=\"b\""'
    ) in capsys.readouterr().out.splitlines()
