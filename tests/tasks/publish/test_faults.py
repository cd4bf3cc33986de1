"""A changed rerun meets a fault at each step and each change to disk, and nothing is lost."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace
from tests.today import TODAY, YESTERDAY, live
from tests.workspaces import Published, Site

pytestmark = [
    pytest.mark.xdist_group("faults"),
    pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere a swap takes two renames."),
]
FAILED = 255


class Rerun:
    """Today's order is published and delivered, and then new stock arrives in the extracts."""

    def __init__(self, folder, forks):
        self.forks, self.saved = forks, folder / "saved"
        self.site = live(Site(folder / "site"), 'drop_folder = "outbox"')
        self.plan = self.site.plan(day=TODAY)
        self.old = self.plan.files()
        self.collect()
        self.site.stock(on=TODAY, A=5, B=5)
        shutil.copytree(self.site.root, self.saved)
        self.points = self.meets("nothing", 0)
        self.new, self.sent = self.plan.files(), self.collect()
        assert (self.plan.ordered, len(self.sent)) == ({"A": 55, "B": 115}, 2)

    def meets(self, fault, at):
        shutil.rmtree(self.site.root)
        shutil.copytree(self.saved, self.site.root)
        print(json.dumps([str(self.site.root), fault, at]), file=self.forks.stdin, flush=True)
        return int(self.forks.stdout.readline())

    def collect(self):
        """As the ERP does, which takes the files away."""
        files = sorted((self.site.root / "outbox").glob("*.csv"))
        found = [(file.name, file.read_bytes()) for file in files]
        for file in files:
            file.unlink()
        return found

    def recovers(self):
        site, sent = self.site, self.collect()
        assert self.plan.files() in (self.old, self.new)
        assert not sent or self.plan.files() == self.new
        assert site.query("SELECT count(*) > 0 FROM sales") == [(True,)]

        with open_job(Workspace(site.root), "purchase", YESTERDAY, (), print):
            pass  # The start of a run of any date is enough.
        stored = site.query(f"SELECT sku, units FROM purchase_orders WHERE plan_date = '{TODAY}'")
        assert dict(stored) == self.plan.ordered

        assert site.plan(day=TODAY, yes=True).files() == self.new
        assert sorted(sent + self.collect()) == self.sent
        assert site.query(f"SELECT version FROM published WHERE date = '{TODAY}'") == [(1,), (2,)]
        kept = site.root / "out/superseded/purchase" / str(TODAY)
        assert sorted(path.name for path in kept.iterdir()) == ["1", "1-changes.csv"]
        assert Published(kept / "1").files() == self.old
        assert [path.name for path in site.root.glob("out*/**/.*")] == [".surtido-drop-folder"]


@pytest.fixture(scope="module")
def rerun(tmp_path_factory):
    command = [sys.executable, "-m", "tests.tasks.publish.faults"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=Path(__file__).parents[3], **pipes) as forks:
        yield Rerun(tmp_path_factory.mktemp("faults"), forks)


def test_a_kill_at_any_point(rerun):
    assert 20 < rerun.points < FAILED
    for point in range(1, rerun.points + 1):
        assert rerun.meets("kill", point) == -9, point
        rerun.recovers()


@pytest.mark.parametrize(("fault", "first"), [("ctrl-c", 2), ("error", 4)])
def test_an_interruption_or_an_error(rerun, fault, first):
    for point in range(first, rerun.points + 1, 7):
        failed = rerun.meets(fault, point) == FAILED
        sent = len([*rerun.site.root.glob("outbox/*.csv")])
        if not (failed and sent == 1 and fault == "error"):  # Half an order cannot be called back.
            assert (rerun.plan.files(), sent) == ((rerun.old, 0) if failed else (rerun.new, 2))
        rerun.recovers()


@pytest.mark.parametrize("fault", ["kill mid-write", "disk full"])
@pytest.mark.parametrize("size", [100, 4000, 100_000])
def test_a_write_that_is_cut_short(rerun, fault, size):
    assert rerun.meets(fault, size) == (FAILED if fault == "disk full" else -25)
    assert rerun.plan.files() == rerun.old
    rerun.recovers()
