"""What every run that Prefect starts knows: its workspace, its date and its page in the UI."""

import json
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from prefect import get_client
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.utilities.urls import url_for

from deployments.serving.timetable import Timetable
from schemas.errors import SurtidoError
from schemas.weekdays import WEEKDAYS
from tasks.runtime.alerts import configured_urls, notify
from tasks.runtime.lifeline import end_with
from tasks.runtime.settings import load_settings
from tasks.runtime.workspace import Workspace

WORKSPACE_VARIABLE = "SURTIDO_WORKSPACE"
ASSIGNMENTS_VARIABLE = "SURTIDO_SET"
"""The `--set`s of `surtido serve`, as JSON."""
SERVER_VARIABLE = "SURTIDO_SERVED_BY"
"""The process id of `surtido serve`, in the runs that it starts itself."""
SCHEDULED_TAG = "auto-scheduled"


def answer_to_serving() -> None:
    """Leave Ctrl-C to `surtido serve`, which cancels its runs, and end with it if it is killed."""
    if serving := os.environ.get(SERVER_VARIABLE):
        end_with(int(serving))
        if sys.platform != "win32":  # There, Prefect has already given the run its own group.
            os.setpgid(0, 0)


@dataclass(frozen=True)
class ServedRun:
    workspace: Workspace
    assignments: list[str]
    flow_run: FlowRun

    @classmethod
    def of(cls, flow_run: FlowRun) -> Self:
        """The workspace comes from the environment, where no form can reach."""
        if not (folder := os.environ.get(WORKSPACE_VARIABLE)):
            raise SurtidoError(f"{WORKSPACE_VARIABLE} is not set. Start with surtido serve.")
        assignments = json.loads(os.environ.get(ASSIGNMENTS_VARIABLE, "[]"))
        return cls(Workspace(Path(folder)), assignments, flow_run)

    @classmethod
    def current(cls) -> Self:
        running = FlowRunContext.get()
        assert running and running.flow_run
        return cls.of(running.flow_run)

    @property
    def due(self) -> datetime:
        """When it was first meant to start, however late it is and however often retried."""
        return self.flow_run.expected_start_time or datetime.now(UTC)

    @property
    def is_unattended(self) -> bool:
        """Whether a schedule started it, and nobody has pressed Retry."""
        return SCHEDULED_TAG in self.flow_run.tags and self.flow_run.run_count <= 1

    @property
    def link(self) -> str:
        return url_for("flow-run", obj_id=self.flow_run.id) or ""

    def timetable(self, plan: str) -> Timetable:
        Workspace.at(self.workspace.root)
        settings, _ = load_settings(self.workspace, plan, self.assignments)
        return Timetable.of(settings, WEEKDAYS[settings.date_at(self.due).weekday()])

    def rename(self, name: str, changed: Mapping[str, object]) -> None:
        settings = ", ".join(
            f"{setting} {value}".removesuffix(".0") for setting, value in changed.items()
        )
        with get_client(sync_client=True) as client:
            client.update_flow_run(
                self.flow_run.id, name=f"{name} with {settings}" if changed else name
            )

    def notify(self, title: str, body: str) -> None:
        urls = configured_urls(self.workspace, self.assignments)
        notify(self.workspace, urls, title, f"{body}\n{self.link}")
