import asyncio
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest
from prefect.server.schemas.schedules import CronSchedule

from deployments.serving.timetable import Timetable
from deployments.serving.watch import Watch, last_watched
from schemas.catalogue import settings_class
from schemas.errors import BadInputError
from tasks.plans.week_start import usual_week_start
from tasks.runtime.settings import load_settings
from tasks.runtime.workspace import Workspace
from tests.workspaces import DAY, ago

MADRID = ZoneInfo("Europe/Madrid")
NIGHTLY = Timetable("0 5 * * *", MADRID, time(9))


def utc(text):
    return datetime.fromisoformat(f"{text}Z")


@pytest.mark.parametrize(
    ("due", "day"),
    [
        ("2024-03-30 22:30", "2024-03-30"),
        ("2024-03-31 22:30", "2024-04-01"),
        ("2024-10-26 22:30", "2024-10-27"),
        ("2024-10-27 22:30", "2024-10-27"),
    ],
)
def test_the_business_date_follows_the_clocks(due, day):
    assert NIGHTLY.date_of(utc(due)) == date.fromisoformat(day)


def test_runs_and_cut_offs_keep_their_local_time_when_the_clocks_change():
    assert NIGHTLY.next_due(utc("2024-03-30 04:00")) == utc("2024-03-31 03:00")
    assert NIGHTLY.last_due(utc("2024-03-31 02:59")) == utc("2024-03-30 04:00")
    assert NIGHTLY.cutoff_after(utc("2024-10-26 07:00")) == utc("2024-10-27 08:00")


@pytest.mark.parametrize(
    ("cron", "due", "hours_late", "stale"),
    [
        ("0 5 * * *", "2024-05-03 03:00", 18, False),
        ("0 5 * * *", "2024-05-03 03:00", 20, True),
        ("30 23 * * *", "2024-05-03 21:30", 2, False),
        ("0 5 * * fri", "2024-05-03 03:00", 48, False),
        ("0 5 * * fri", "2024-05-03 03:00", 120, True),
    ],
)
def test_a_run_is_stale_once_a_later_date_is_nearer(cron, due, hours_late, stale):
    now = utc(due) + timedelta(hours=hours_late)
    assert Timetable(cron, MADRID, time(9)).is_stale(utc(due), now) == stale


def test_approval_lapses_at_the_cut_off():
    due = utc("2024-05-03 03:00")
    assert NIGHTLY.approval_deadline(due, utc("2024-05-03 03:01")) == utc("2024-05-03 07:00")
    assert NIGHTLY.approval_deadline(due, utc("2024-05-03 07:30")) == utc("2024-05-03 08:30")


@pytest.mark.parametrize(
    ("purchase", "top", "cron"),
    [
        ("", "", "0 5 * * *"),
        ('schedule = "off"', "", None),
        ('period = "week"', "", "0 5 * * fri"),
        ('period = "week"', 'week_start = "sun"', "0 5 * * sun"),
    ],
)
def test_the_default_schedule_follows_the_period(site, purchase, top, cron):
    site.settings(purchase, top).stock(A=0)
    site.write("sales.csv", "date,sku,units", f"{ago(14)},A,7", f"{ago(7)},A,7")
    workspace = Workspace(site.root)
    settings, _ = load_settings(workspace, "purchase")
    assert Timetable.of(settings, usual_week_start(workspace, "purchase", settings)).cron == cron


@pytest.mark.parametrize("setting", ['schedule = "daily"', 'schedule = "0 5 30 2 *"', "cutoff = 9"])
def test_an_impossible_time_is_refused(site, setting):
    assert "It must be" in site.settings(setting).sales(A=1).stock(A=0).refusal()


@pytest.mark.parametrize("zone", ["Europe/Madrid", "America/Santiago"])
@pytest.mark.parametrize(
    "cron",
    ["30 2 * * *", "0 0 * * *", "0 * * * *", "0 5 1 * mon", "0 5 */2 * *", "0 5 L jul *"],
)
def test_runs_are_due_when_prefect_starts_them(cron, zone):
    timetable = Timetable(cron, ZoneInfo(zone), time(9))
    assert settings_class("purchase")(purchase={"schedule": cron}).options.schedule == cron
    for eve_of_a_change in ("03-30", "04-06", "09-07", "10-26"):
        moment = utc(f"2024-{eve_of_a_change} 20:01")
        for start in asyncio.run(CronSchedule(cron=cron, timezone=zone).get_dates(12, moment)):
            moment = timetable.next_due(moment)
            assert moment.timestamp() == start.timestamp()
            assert timetable.last_due(moment + timedelta(minutes=20)) == moment


@pytest.mark.parametrize(
    "cron",
    [
        "0 5 * * 5-5",
        "0 5 LW * *",
        "0 5 * * 5L",
        "0 5 */2 * mon",
        "0 5 1 * */2",
        "0 5 * * 1/2",
        "0 5 * * sat/3",
        "0 5 * * 1-mon",
        "0 5 31/2 * *",
        "0 5 * * 1#1,3",
    ],
)
def test_a_schedule_that_prefect_would_read_otherwise_is_refused(site, cron):
    assert "schedulers differ" in site.settings(f'schedule = "{cron}"').refusal()


def test_a_zone_that_the_machine_cannot_name_is_not_taken_for_another(site, monkeypatch):
    settings, _ = load_settings(Workspace(site.root), "purchase")
    monkeypatch.setattr("deployments.serving.timetable.get_localzone_name", lambda: "Etc/GMT+12")
    with pytest.raises(BadInputError, match="timezone ="):
        Timetable.of(settings)


def test_a_missed_cut_off_is_reported_once(site, receiver):
    site.settings(top=f'notify = "{receiver.url}"').sales(A=1).stock(A=0).plan()
    workspace = Workspace(site.root)
    weekdays = {"purchase": Timetable("0 5 * * mon-fri", MADRID, time(9))}
    watch = Watch(workspace, (), weekdays, utc(f"{DAY} 00:00"))
    watch.look(utc("2024-05-06 06:59"))
    assert receiver.heard == []
    watch.look(utc("2024-05-06 07:00"))
    Watch(workspace, (), weekdays, last_watched(workspace)).look(utc("2024-05-06 12:00"))
    [heard] = receiver.heard
    assert "by 09:00 for 2024-05-06." in heard
