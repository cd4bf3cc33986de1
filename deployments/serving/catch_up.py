"""Start a scheduled run that the server lacks, or that a stop cut short.

Prefect schedules only ahead, and only three runs. So it has none for a time that passed while it
was stopped or starting, or while the machine slept for days.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun
from prefect.states import Scheduled

from deployments.serving.register import runs_of
from deployments.serving.served_run import SCHEDULED_TAG
from deployments.serving.timetable import Timetable
from tasks.publish.completion import is_published
from tasks.runtime.workspace import Workspace

_CANCELLED_BY_A_STOP = "Runner is shutting down."


@dataclass
class CatchUp:
    workspace: Workspace
    timetables: Mapping[str, Timetable]
    deployments: Mapping[str, UUID]
    since: datetime | None
    """Runs due up to here have been seen to."""

    def look(self, now: datetime, cut_off: Collection[FlowRun] = ()) -> None:
        """A run in `cut_off` may have published its order and not delivered it."""
        for plan, timetable in self.timetables.items():
            due = timetable.last_due(now)
            if due is None or (self.since and due <= self.since) or timetable.is_stale(due, now):
                continue
            deployment = self.deployments[plan]
            unfinished = (deployment, due) in [
                (run.deployment_id, run.expected_start_time) for run in cut_off
            ]
            if unfinished or not is_published(self.workspace, plan, timetable.date_of(due)):
                with get_client(sync_client=True) as client:
                    _start_if_owed(client, deployment, due)
        self.since = max(now, self.since or now)


def _start_if_owed(client: SyncPrefectClient, deployment_id: UUID, due: datetime) -> None:
    deployment = client.read_deployment(deployment_id)
    if deployment.paused or not any(schedule.active for schedule in deployment.schedules):
        return
    seen = runs_of(client, [deployment_id], expected_start_time={"after_": due, "before_": due})
    if all(map(_was_interrupted, seen)):
        client.create_flow_run_from_deployment(
            deployment_id, state=Scheduled(scheduled_time=due), tags=[SCHEDULED_TAG]
        )


def _was_interrupted(run: FlowRun) -> bool:
    """Not so a run that failed, or that somebody cancelled or refused."""
    state = run.state
    return bool(state and (state.is_crashed() or state.message == _CANCELLED_BY_A_STOP))
