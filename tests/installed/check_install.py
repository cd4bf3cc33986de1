"""Try an installed Surtido as its user would. `.ci/wheel` runs this, and the suite does not.

INSTALLED_IN names the environment that it was installed in.
"""

import os
from pathlib import Path

from tests.deployments.serving.served import PATIENCE_SECONDS, running, serving
from tests.installed.licences import unaccepted
from tests.today import TODAY, live
from tests.workspaces import Published

CHECKOUT = Path(__file__).parents[2]
PACKAGES = ("surtido", "deployments", "flows", "tasks", "solvers", "schemas")
[SITE_PACKAGES] = Path(os.environ["INSTALLED_IN"]).glob("lib/python*/site-packages")


def with_decoys(folder):
    wrong = "raise SystemExit('imported the wrong module')"
    for module in ("tasks.py", "schemas.py", "flows/__init__.py", "deployments/__init__.py"):
        (folder / module).parent.mkdir(exist_ok=True)
        (folder / module).write_text(wrong, encoding="utf-8")
    return folder


def test_it_holds_every_file_of_the_packages_and_the_licences():
    def files(root):
        found = (path for package in PACKAGES for path in (root / package).rglob("*.*"))
        return {path.relative_to(root) for path in found if "__pycache__" not in path.parts}

    assert files(SITE_PACKAGES) == files(CHECKOUT)
    licences = {path.name for path in SITE_PACKAGES.glob("surtido-*/licenses/**/*")}
    assert {"LICENSE", *(path.name for path in CHECKOUT.glob("tasks/**/*LICENSE*"))} <= licences


def test_the_licences_of_all_that_it_brings_are_accepted():
    assert unaccepted(SITE_PACKAGES) == []


def test_the_demo_runs_in_worker_processes(tmp_path):
    log, folder = tmp_path / "log", with_decoys(tmp_path)
    options = ("--set", "task_runner=processes", "--set", "workers=1")
    with running("surtido", "demo", *options, cwd=folder, log=log) as demo:
        assert demo.wait(PATIENCE_SECONDS) == 0, log.read_text(encoding="utf-8")
    [plan] = map(Published, folder.glob("surtido-demo/out/purchase/*"))
    assert plan.ordered and "Chart.js" in plan.files()["report.html"].decode()
    assert list((tmp_path / "tmp").iterdir()) == []


def test_a_served_run_publishes(site):
    with_decoys(live(site).root)
    with serving(site) as served:
        served.reaches(served.start(), "Completed")
        served.stop()
    assert Published(site.root / f"out/purchase/{TODAY}").ordered == {"A": 60, "B": 120}
