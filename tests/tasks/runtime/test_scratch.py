import os
import time
from contextlib import nullcontext
from functools import partial
from types import SimpleNamespace

import pytest
from prefect import Task

from schemas.errors import TransientError
from tasks import pipeline
from tasks.plans.purchase import steps as purchase_steps
from tasks.runtime.scratch import scratch_folder
from tasks.runtime.workspace import Workspace
from tests.flows.test_purchase import spy
from tests.workspaces import ago

MEANWHILE = {
    "nothing": (lambda site: None, 1, 60),
    "an extract": (lambda site: site.stock(A=5), 2, 55),
    "a setting": (lambda site: site.settings("cover_days = 1"), 2, 20),
    "the store": (lambda site: site.plan(day=ago(1)), 3, 60),
}


@pytest.fixture(autouse=True)
def steps_without_a_server(monkeypatch):
    def call(task, *args):
        return task.fn(*args)

    def submit(task, *args):
        return SimpleNamespace(result=partial(call, task, *args))

    monkeypatch.setattr("tests.workspaces.steps_inline", nullcontext)
    monkeypatch.setattr(Task, "__call__", call)
    monkeypatch.setattr(Task, "submit", submit)


@pytest.mark.parametrize("changed", MEANWHILE)
def test_a_failed_run_is_picked_up_unless_something_changed(site, monkeypatch, changed):
    change, times, units = MEANWHILE[changed]
    reads = spy(monkeypatch, pipeline, "stage_files")
    solves = spy(monkeypatch, purchase_steps, "solve_problem")
    spy(monkeypatch, purchase_steps, "write_files", [TransientError("busy")])
    with pytest.raises(TransientError):
        site.sales(A=10).stock(on=ago(1), name="stock-eve.csv", A=0).stock(A=0).plan()
    change(site)
    assert site.plan().ordered == {"A": units}
    assert (len(reads), len(solves)) == (times, times)


@pytest.mark.parametrize("left", [b"ctasks.bundle\nBundle\n.", b"\x80\x04half"])
def test_results_that_other_code_left_are_worked_out_again(site, monkeypatch, left):
    """The first names a class of release 0.1.0 that has since moved."""
    spy(monkeypatch, purchase_steps, "write_files", [TransientError("busy")])
    with pytest.raises(TransientError):
        site.sales(A=10).stock(A=0).plan()
    results = list(Workspace(site.root).work.glob("*/done/*"))
    for result in results:
        result.write_bytes(left)
    assert results and site.plan().ordered == {"A": 60}


def test_what_failed_runs_left_goes_after_a_week(site):
    workspace = Workspace(site.root)
    for days in (6, 8):
        (workspace.work / str(days)).mkdir(parents=True)
        (mark := workspace.work / str(days) / "left-at").touch()
        os.utime(mark, (time.time() - days * 86_400,) * 2)
    with scratch_folder(workspace, "another request"):
        pass
    assert [folder.name for folder in workspace.work.iterdir()] == ["6"]
