from datetime import timedelta

import pytest

from schemas.errors import BadInputError
from tasks.runtime.alerts import notify, reporting_failure
from tasks.runtime.workspace import Workspace
from tasks.safeguards.hold import HeldError
from tests.receiver import SECRET
from tests.today import TODAY, YESTERDAY, configure, live


def test_stale_extracts_are_reported_on_the_day(site, receiver):
    live(site, top=f'notify = ["{receiver.url}"]').remove("stock.csv").remove("sales.csv")
    site.sales(until=YESTERDAY, A=10, B=20).plan(day=YESTERDAY)
    assert receiver.heard == []
    with pytest.raises(HeldError):
        site.plan(day=TODAY)
    heard, held = receiver.heard
    assert "is held" in held and "last night's exports have not come" in held
    plan = site.plan(day=TODAY, yes=True)
    receiver.heard[1:] = []
    assert f"The stock of main is from {YESTERDAY}." in heard
    assert f"The sales end on {YESTERDAY - timedelta(1)}." in heard
    assert not any(SECRET.encode() in file for file in plan.files().values())

    configure(site, top=f'notify = "{receiver.url}"\nclosed_dates = [{YESTERDAY}]').plan(day=TODAY)
    live(site, top=f'notify = "{receiver.url}"').plan(day=TODAY)
    assert len(receiver.heard) == 1


@pytest.mark.parametrize("readable", [True, False])
def test_bad_settings_are_reported_too(site, receiver, monkeypatch, readable):
    site.settings("cover_days = -1" if readable else "[[", f'notify = "{receiver.url}"')
    monkeypatch.setenv("SURTIDO_NOTIFY", "" if readable else receiver.url)
    with pytest.raises(BadInputError), reporting_failure(Workspace(site.root), "The run"):
        site.plan()
    [heard] = receiver.heard
    assert "The run failed\nsurtido.toml" in heard


def test_one_bad_url_stops_no_other_and_is_not_logged(site, receiver, capsys):
    assert not notify(Workspace(site.root), [f"nonsense {SECRET}", receiver.url], "Title", "Body")
    assert len(receiver.heard) == 1
    said = capsys.readouterr().err
    assert "URL number 1" in said and SECRET not in said
