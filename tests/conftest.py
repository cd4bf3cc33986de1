import gc
import os
import signal
from unittest.mock import patch

import pytest

from deployments.prefect_server.connect import configure_prefect, prefect_api

configure_prefect(verbose=False)
gc.set_threshold(100_000)  # As the command does.
# Threads that spin while they wait would slow down the other worker.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest_plugins = ["tests.browser", "tests.receiver", "tests.servers"]

SERVERS_AND_BROWSERS = {"prefect_server", "server", "chromium", "postgresql", "mariadb"}
SLOW_PATHS = (
    "tests/deployments/cli/",
    "tests/docs/test_examples.py",
    "tests/flows/",
    "tests/saved/",
    "tests/solvers/purchase/assortment/",
    "tests/solvers/purchase/inputs/test_availability.py",
    "tests/solvers/purchase/inputs/test_lead_times.py",
    "tests/solvers/purchase/network/",
    "tests/tasks/plans/",
    "tests/tasks/publish/test_faults.py",
)
QUICK_END_TO_END = ("tests/deployments/api/", "tests/flows/test_purchase.py")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark what `-m "not slow"` leaves out. Planning a whole workspace takes about a second."""
    for item in items:
        whole_workspace = "site" in item.fixturenames or item.nodeid.startswith(SLOW_PATHS)
        if SERVERS_AND_BROWSERS.intersection(item.fixturenames) or (
            whole_workspace and not item.nodeid.startswith(QUICK_END_TO_END)
        ):
            item.add_marker("slow")


@pytest.fixture
def site(tmp_path):
    from tests.workspaces import Site

    return Site(tmp_path / "site")


@pytest.fixture
def unguarded(site):
    """For a test that changes its inputs between runs in ways that would rightly be held."""
    site.top = 'safeguards = "warn"'
    site.settings()


@pytest.fixture(scope="session")
def prefect_server():
    """One API for all tests that run flows in this process."""
    from prefect.settings import temporary_settings

    with patch.dict(os.environ):
        os.environ.pop("PREFECT_API_URL", None)
        with prefect_api() as wait_for_api:
            wait_for_api()
            names = {"PREFECT_API_URL": "api.url", "PREFECT_API_AUTH_STRING": "api.auth_string"}
            updates = {setting: os.environ.pop(name) for name, setting in names.items()}
            with temporary_settings(updates):
                yield


@pytest.fixture
def ctrl_c():
    """A suite that was started in the background ignores SIGINT."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)
