"""Tell the Prefect server of a workspace's deployments, and close what a kill left open."""

import hashlib
import json
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import Flow
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import WorkPoolCreate, WorkPoolUpdate
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron
from prefect.states import Cancelled, Crashed
from prefect.types.entrypoint import EntrypointType

from deployments.serving.served_run import ASSIGNMENTS_VARIABLE, WORKSPACE_VARIABLE
from deployments.serving.timetable import Timetable
from schemas.errors import BadInputError, Problem
from tasks.connections.secrets import has_password
from tasks.runtime.workspace import Workspace

_POOL_TEMPLATE = Path(__file__).with_name("work-pool.json")
_TAG = "surtido"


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
        tags=[_TAG],
        work_pool_name=pool,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def _free_name(client: SyncPrefectClient, workspace: Workspace, flow: str) -> str:
    """The folder's, unless another workspace on this server has taken it."""
    name = re.sub(r"[^\w-]+", "-", workspace.root.name).strip("-") or "workspace"
    try:
        about = client.read_deployment_by_name(f"{flow}/{name}").description
    except ObjectNotFound:
        return name
    if _is_for(workspace, about):
        return name
    return f"{name}-{hashlib.sha256(bytes(workspace.root)).hexdigest()[:6]}"


def _is_for(workspace: Workspace, description: str | None) -> bool:
    return (description or "").endswith(f"`{workspace.root}`")


def provide_pool(client: SyncPrefectClient, workspace: Workspace, pool: str) -> None:
    """The template has no variables, so a run's form cannot change its command or its folder."""
    if re.search(r"[/%&><]|^prefect", pool, re.IGNORECASE) or not pool.strip():
        raise BadInputError([Problem(f"{pool!r} cannot name a pool.", "Try surtido.", "--pool")])
    template = json.loads(_POOL_TEMPLATE.read_text(encoding="utf-8"))
    own = {name: os.environ[name] for name in (WORKSPACE_VARIABLE, ASSIGNMENTS_VARIABLE)}
    if has_password(own[ASSIGNMENTS_VARIABLE]):
        message = "It holds a password, which Prefect would store with the pool."
        raise BadInputError([Problem(message, "Put it in the workers' environment.", "--set")])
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


def pause_others(client: SyncPrefectClient, workspace: Workspace, served: Collection[UUID]) -> None:
    """A plan that is no longer in use would keep its schedule."""
    ours = DeploymentFilter.model_validate({"tags": {"all_": [_TAG]}})
    for other in client.read_deployments(deployment_filter=ours):
        if _is_for(workspace, other.description) and other.id not in served:
            client.pause_deployment(other.id)


def close_orphans(client: SyncPrefectClient, deployments: Collection[UUID]) -> list[FlowRun]:
    """Runs that a killed server left open would take a yes and do nothing with it."""
    still_open = {"type": {"any_": ["PENDING", "RUNNING", "PAUSED", "CANCELLING"]}}
    orphans = []
    for run in runs_of(client, deployments, state=still_open):
        if run.state and run.state.is_cancelling():
            client.set_flow_run_state(run.id, Cancelled(), force=True)
        else:
            client.set_flow_run_state(run.id, Crashed(message="Surtido was stopped."), force=True)
            orphans.append(run)
    return orphans


def runs_of(
    client: SyncPrefectClient, deployments: Collection[UUID], **filters: object
) -> list[FlowRun]:
    wanted = {"deployment_id": {"any_": list(deployments)}} | filters
    return client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted))
