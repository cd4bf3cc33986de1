"""Merging and forgetting, against the plain rule that the last file to give a row wins."""

import random
from dataclasses import replace

import polars as pl
import pytest

from schemas.catalogue import all_tables
from tasks.runtime.job import Job
from tasks.runtime.settings import load_settings
from tasks.runtime.workspace import Workspace
from tasks.store.connection import trying
from tasks.store.ledger import all_loads
from tasks.store.merging import pairing
from tasks.store.merging.arrival import Arrival
from tasks.store.merging.forget import forget_file
from tasks.store.merging.intake import Intake
from tests.workspaces import DAY, ago

KEYS = [(ago(days), place, sku) for days in (1, 2, 3) for place in "ns" for sku in "ABC"]


@pytest.fixture
def job(site, tmp_path):
    workspace = Workspace(site.root)
    return Job(workspace, "purchase", DAY, load_settings(workspace, "purchase", ())[0], tmp_path)


@pytest.fixture
def store(job):
    with trying(job.workspace, job.scratch) as store:
        yield store


def take(store, job, file, units, present=()):
    names = ["date", "location", "sku", "units"]
    given = pl.DataFrame([(*key, n) for key, n in units.items()], names, orient="row")
    blank = pl.DataFrame(schema=all_tables()["sales"].dtypes)
    rows = pl.concat([blank, given], how="diagonal_relaxed").with_row_index("row", 2)
    arrival = Arrival(file, file, "sales", repr(units), "", rows, names, [], None, 0)
    Intake(store, job, [file, *present]).take([arrival])


def sales(store):
    rows = store.execute("SELECT date, location, sku, units FROM sales ORDER BY ALL").fetchall()
    return [(tuple(key), units) for *key, units in rows]


def test_forgetting_the_third_and_first_of_three_files_keeps_the_seconds_row(store, job):
    for file in "123":
        take(store, job, file, {KEYS[0]: 5}, present="123")
    for file in "31":
        forget_file(store, file, every_version=False)
    assert store.execute("SELECT file, units FROM sales").fetchall() == [("2", 5)]


def test_forgetting_files_in_any_order_is_as_if_they_had_never_come(store, job):
    chance = random.Random(0)
    files = {
        name: {key: chance.choice([1, 1, 2]) for key in chance.sample(KEYS, 14)}
        for name in "abcdefg"
    }
    for name, units in files.items():
        take(store, job, name, units, present=files)
    for name in chance.sample(list(files), len(files)):
        forget_file(store, name, every_version=False)
        del files[name]
        expected = {key: n for units in files.values() for key, n in units.items()}
        assert sales(store) == sorted(expected.items())


def test_merging_in_parts_gives_what_merging_at_once_does(job, tmp_path, monkeypatch):
    def outcome(part_rows):
        monkeypatch.setattr(pairing, "_PART_ROWS", part_rows)
        chance, scratch = random.Random(1), tmp_path / str(part_rows)
        scratch.mkdir()
        with trying(job.workspace, scratch) as store:
            for file in "aaba":
                units = {key: chance.choice([1, 1, 2, -1]) for key in chance.sample(KEYS, 14)}
                take(store, replace(job, scratch=scratch), file, units, present="ab")
            return sales(store), [warning for load in all_loads(store) for warning in load.warnings]

    rows, warnings = outcome(1000)
    assert all(
        any(sign in each for each in warnings) for sign in ("replaces", "no longer", "return")
    )
    assert outcome(5) == (rows, warnings)


def test_a_row_that_several_files_gave_goes_when_the_last_drops_it(store, job):
    gives = dict.fromkeys("abc", True)
    whole = dict.fromkeys(KEYS, 5)
    lacking = dict.fromkeys(KEYS[1:], 5)
    for file in gives:
        take(store, job, file, whole, present=gives)
    for file in "babcaab":  # Each drops it, and two give it again before they all have.
        gives[file] = not gives[file]
        take(store, job, file, whole if gives[file] else lacking, present=gives)
        assert (KEYS[0] in dict(sales(store))) == any(gives.values())


def test_forgetting_either_drop_brings_a_shared_row_back(store, job):
    for keys in (KEYS, KEYS[1:]):
        for file in "ab":
            take(store, job, file, dict.fromkeys(keys, 5), present="ab")
    assert KEYS[0] not in dict(sales(store))
    forget_file(store, "a", every_version=False)
    assert KEYS[0] in dict(sales(store))
