import os
import signal
from threading import Timer, main_thread
from time import monotonic

import httpx
import pytest
from distributed import LocalCluster, WorkerPlugin
from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.settings import temporary_settings

from deployments.cli.command_flow import run_flow
from flows import purchase
from schemas.errors import BadInputError, TransientError
from solvers.scip import abandoned, optimise
from tasks.plans.purchase import steps as purchase_steps
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace
from tests.solvers.test_scip import market_split
from tests.workspaces import DAY, Published, Site, two_depots

pytestmark = pytest.mark.usefixtures("prefect_server")


@pytest.fixture
def expected(tmp_path):
    return two_depots(Site(tmp_path / "alone")).plan().files()


def planned(site, *assignments):
    with open_job(Workspace.at(site.root), "purchase", DAY, assignments, print) as job:
        return Published(run_flow(purchase.run, "test", job).folder).files()


def test_processes_give_the_same_files(site, expected, monkeypatch):
    here = os.getpid()
    solve = purchase_steps.solve_problem

    def elsewhere(*args, **kwargs):
        assert os.getpid() != here
        return solve(*args, **kwargs)

    monkeypatch.setattr(purchase_steps, "solve_problem", elsewhere)
    assert planned(two_depots(site), "task_runner=processes", "workers=2") == expected


def test_a_worker_process_that_dies_is_explained(site):
    @flow
    def dies(job):
        return task(lambda: os._exit(1), name="dies").submit().result()

    with (
        open_job(Workspace(site.root), "purchase", DAY, ["task_runner=processes"], print) as job,
        pytest.raises(TransientError, match="worker process died"),
    ):
        run_flow(dies, "test", job)


def test_the_users_default_retries_do_not_repeat_a_run(site):
    tries = []

    @flow
    def refuses(job):
        tries.append(job)
        raise BadInputError([])

    with (
        temporary_settings({"flows.default_retries": 2}),
        open_job(Workspace(site.root), "purchase", DAY, (), print) as job,
        pytest.raises(BadInputError),
    ):
        run_flow(refuses, "test", job)
    assert len(tries) == 1


@pytest.mark.skipif(os.name == "nt", reason="sends a signal to a thread")
def test_ctrl_c_ends_the_searches_of_worker_threads(site, ctrl_c):
    scip = market_split()
    signal.siginterrupt(signal.SIGINT, False)  # As importing Polars leaves it.

    @task(cache_policy=NO_CACHE)
    def search():
        Timer(0.5, signal.pthread_kill, (main_thread().ident, signal.SIGINT)).start()
        optimise(scip, monotonic() + 60)

    def interrupted(job):
        search.submit().result()

    with (
        open_job(Workspace(site.root), "purchase", DAY, (), print) as job,
        pytest.raises(KeyboardInterrupt),
    ):
        run_flow(flow(interrupted), "test", job)
    assert scip.getStatus() == "userinterrupt"
    assert not abandoned.is_set()


def test_a_server_that_goes_away_does_not_undo_a_finished_run(site, capsys):
    def gone(_):
        raise httpx.ConnectError("refused")

    with open_job(Workspace(site.root), "purchase", DAY, (), print) as job:
        assert run_flow(flow(lambda job: 7, name="seven"), "test", job, describe=gone) == 7
    assert "no record of its end" in capsys.readouterr().out


def test_a_dask_cluster_gives_the_same_files_though_it_loses_a_worker(site, expected, tmp_path):
    lost = tmp_path / "lost"

    class DiesOnce(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing":
                try:
                    lost.touch(exist_ok=False)
                except FileExistsError:
                    return
                os._exit(1)

    here = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **here) as cluster,
        cluster.get_client() as client,
    ):
        client.register_plugin(DiesOnce())
        address = f"dask_address={cluster.scheduler_address}"
        assert planned(two_depots(site), "task_runner=dask", address) == expected
    assert lost.exists()
