"""Tell the Prefect server of a workspace's deployments, and put right what downtime left."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import Flow
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import WorkPoolCreate, WorkPoolUpdate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron
from prefect.states import Crashed, Scheduled
from prefect.types.entrypoint import EntrypointType

from deployments.serving.served_run import ASSIGNMENTS_VARIABLE, WORKSPACE_VARIABLE
from deployments.serving.timetable import Timetable
from schemas.errors import BadInputError, Problem
from tasks.workspace import Workspace

_POOL_TEMPLATE = Path(__file__).parents[1] / "work-pool.json"


def deployment(
    client: SyncPrefectClient,
    workspace: Workspace,
    flow: Flow[..., Any],
    timetable: Timetable | None,
    pool: str | None,
) -> RunnerDeployment:
    cron = timetable and timetable.cron and Cron(timetable.cron, timezone=timetable.zone.key)
    about = f"{flow.description} Workspace: `{workspace.root}`"
    return RunnerDeployment.from_flow(
        flow,
        name=_free_name(client, workspace, flow.name),
        schedules=[cron] if cron else [],
        paused=False,
        description=about,
        tags=["surtido"],
        work_pool_name=pool,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def _free_name(client: SyncPrefectClient, workspace: Workspace, flow: str) -> str:
    """The folder's, unless another workspace on this server has taken it."""
    name = re.sub(r"[^\w-]+", "-", workspace.root.name).strip("-") or "workspace"
    try:
        about = client.read_deployment_by_name(f"{flow}/{name}").description or ""
    except ObjectNotFound:
        return name
    if about.endswith(f"`{workspace.root}`"):
        return name
    return f"{name}-{hashlib.sha256(bytes(workspace.root)).hexdigest()[:6]}"


def provide_pool(client: SyncPrefectClient, workspace: Workspace, pool: str) -> None:
    """The template has no variables, so a run's form cannot change its command or its folder."""
    if re.search(r"[/%&><]|^prefect", pool, re.IGNORECASE) or not pool.strip():
        raise BadInputError([Problem(f"{pool!r} cannot name a pool.", "Try surtido.", "--pool")])
    template = json.loads(_POOL_TEMPLATE.read_text(encoding="utf-8"))
    own = {name: os.environ[name] for name in (WORKSPACE_VARIABLE, ASSIGNMENTS_VARIABLE)}
    try:
        template = client.read_work_pool(pool).base_job_template
    except ObjectNotFound:
        template["job_configuration"]["env"] |= own
        client.create_work_pool(
            WorkPoolCreate(name=pool, type="process", base_job_template=template)
        )
        return
    environment = template.get("job_configuration", {}).get("env")
    if not isinstance(environment, dict) or environment.get(WORKSPACE_VARIABLE) != str(
        workspace.root
    ):
        message = f"The pool {pool} does not set {WORKSPACE_VARIABLE} to {workspace.root}."
        raise BadInputError([Problem(message, "Name a new pool, and it will be made.", "--pool")])
    environment |= own
    client.update_work_pool(pool, WorkPoolUpdate(base_job_template=template))


def close_orphans(client: SyncPrefectClient, deployments: Mapping[str, UUID]) -> list[FlowRun]:
    """Runs that a killed server left open would take a yes and do nothing with it."""
    states = ["PENDING", "RUNNING", "PAUSED", "CANCELLING"]
    orphans = _runs(client, list(deployments.values()), states)
    for run in orphans:
        client.set_flow_run_state(run.id, Crashed(message="Surtido was stopped."), force=True)
    return orphans


def catch_up(client: SyncPrefectClient, deployment_id: UUID, due: datetime) -> None:
    """Start the run that was due, unless the server still has it, or it ran and failed."""
    seen = _runs(
        client,
        [deployment_id],
        ["SCHEDULED", "PENDING", "RUNNING", "PAUSED", "COMPLETED", "FAILED", "CANCELLED"],
        expected_start_time={"after_": due, "before_": due},
    )
    if all(run.state_name == "Cancelled" for run in seen):
        client.create_flow_run_from_deployment(deployment_id, state=Scheduled(scheduled_time=due))


def _runs(
    client: SyncPrefectClient, deployments: list[UUID], states: list[str], **more: object
) -> list[FlowRun]:
    wanted = {"deployment_id": {"any_": deployments}, "state": {"type": {"any_": states}}} | more
    return client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted))
