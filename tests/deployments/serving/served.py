"""`surtido serve` as a process, and its server's API as the UI uses it."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

from deployments.prefect_server.connect import NO_TELEMETRY

BIN = Path(os.environ.get("INSTALLED_IN", sys.prefix), "bin")
PATIENCE_SECONDS = 300
# Making a client takes longer than a request. The server may close an idle connection.
_CLIENT = httpx.Client(timeout=60, trust_env=False, headers={"Connection": "close"})


def eventually(probe, seconds=PATIENCE_SECONDS):
    deadline = time.monotonic() + seconds
    while not (found := probe()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.25)
    return found


@contextmanager
def running(program, *arguments, cwd, log, **environment):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_", "SURTIDO_"))}
    temporary = log.parent / "tmp"
    temporary.mkdir(exist_ok=True)
    with log.open("w") as file:
        process = psutil.Popen(
            [BIN / program, *map(str, arguments)],
            cwd=cwd,
            env=inherited | NO_TELEMETRY | {"TMPDIR": str(temporary)} | environment,
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=subprocess.STDOUT,
            process_group=0,
        )
    try:
        yield process
    finally:
        family = [process, *process.children(recursive=True)] if process.poll() is None else []
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        process.wait()


@contextmanager
def serving(site, *arguments, **environment):
    log = site.root.parent / "serve.log"
    arguments = ("serve", ".", "--port", 0, *arguments)
    with running("surtido", *arguments, cwd=site.root, log=log, **environment) as process:
        yield Served(site, process, log)


class Served:
    def __init__(self, site, process, log):
        self.site, self.process, self.log = site, process, log

    @property
    def ui(self):
        def address():
            found = re.search(r"UI is at (\S+)", self.log.read_text())
            assert found or self.process.poll() is None, self.log.read_text()
            return found

        return eventually(address)[1]

    @property
    def api(self):
        return f"{self.ui}/api"

    def stop(self, kill=False, ctrl_c=False):
        """It must end well, and leave nothing running."""
        assert self.process.poll() is None, self.log.read_text()
        children = self.process.children(recursive=True)
        if ctrl_c:
            os.killpg(self.process.pid, signal.SIGINT)
        else:
            self.process.kill() if kill else self.process.terminate()
        assert self.process.wait(PATIENCE_SECONDS) == (-9 if kill else 0), self.log.read_text()
        eventually(lambda: not any(map(is_alive, children)))

    def post(self, path, **body):
        def answer():
            found = _CLIENT.post(self.api + path, json=body)
            return found.status_code != 503 and found

        return eventually(answer).raise_for_status().json()

    def deployment(self, flow="purchase"):
        found = self.post("/deployments/filter", flows={"name": {"any_": [flow]}})
        [own] = [each for each in found if f"`{self.site.root}`" in each["description"]]
        return own

    def start(self, flow="purchase", at=None, tags=(), deployment=None, **parameters):
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": at}}
        path = f"/deployments/{(deployment or self.deployment(flow))['id']}/create_flow_run"
        return self.post(path, parameters=parameters, state=state, tags=list(tags))["id"]

    def runs(self):
        return self.post(
            "/flow_runs/filter", deployments={"id": {"any_": [self.deployment()["id"]]}}
        )

    def run(self, run):
        return self.post("/flow_runs/filter", flow_runs={"id": {"any_": [run]}})[0]

    def reaches(self, run, state):
        def settled():
            found = self.run(run)
            return found["state_type"] not in ("SCHEDULED", "PENDING", "RUNNING") and found

        found = eventually(settled)
        assert found["state_name"] == state, found["state"]["message"]
        return found

    def retry(self, run):
        self.post(f"/flow_runs/{run}/set_state", state={"type": "SCHEDULED"})

    def answer(self, run, approve):
        self.post(f"/flow_runs/{run}/resume", run_input={"approve": approve})

    def steps(self, run):
        found = self.post("/task_runs/filter", flow_runs={"id": {"any_": [run]}})
        return sorted(each["name"].rpartition("-")[0] for each in found)

    def artifacts(self, run):
        found = self.post(
            "/artifacts/filter", flow_runs={"id": {"any_": [run]}}, sort="CREATED_DESC"
        )
        return {each["key"]: each["data"] for each in reversed(found)}


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
