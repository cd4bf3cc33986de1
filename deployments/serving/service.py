"""Serve a workspace's deployments until told to stop."""

import asyncio
import signal
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from uuid import UUID

from prefect import get_client
from prefect.runner import Runner

from deployments.serving.entrypoints import served_flows
from deployments.serving.register import catch_up, close_orphans, deployment, provide_pool
from deployments.serving.timetable import Timetable
from deployments.serving.watch import Watch, last_watched
from deployments.terminal import console
from schemas.errors import SurtidoError, name_some
from schemas.settings import Settings
from tasks.notify import configured_urls, notify
from tasks.weeks import usual_week_start
from tasks.workspace import Workspace

_POLL_SECONDS = 2


def serve_workspace(
    workspace: Workspace,
    plans: Mapping[str, Settings],
    assignments: Sequence[str],
    pool: str | None,
    on_ready: Callable[[], None],
    require_server: Callable[[], None],
) -> None:
    timetables = {
        plan: Timetable.of(settings, usual_week_start(workspace, plan, settings))
        for plan, settings in plans.items()
    }
    now, before = datetime.now(UTC), last_watched(workspace)
    watch = Watch(workspace, assignments, timetables, before or now)
    # With no limit, since a run that awaits approval would hold up the others.
    runner = None if pool else Runner("surtido", query_seconds=_POLL_SECONDS, limit=None)
    with get_client(sync_client=True) as client:
        if pool:
            provide_pool(client, workspace, pool)
        ids: dict[str, UUID] = {}
        for flow in served_flows(list(plans)):
            new = deployment(client, workspace, flow, timetables.get(flow.name), pool)
            ids[flow.name] = runner.add_deployment(new) if runner else new.apply()  # type: ignore[assignment]
            console().print(f"  {new.full_name}: {_when(timetables.get(flow.name), now)}")
        if orphans := close_orphans(client, ids) if runner else []:
            body = f"These did not finish: {name_some(run.name for run in orphans)}."
            notify(workspace, configured_urls(workspace, assignments), "Runs were cut off", body)
        for plan, timetable in timetables.items():
            due = timetable.last_due(now) if before else None
            if due is None or timetable.is_stale(due, now):
                continue
            # One that was cut off may have published its order, and not delivered it.
            cut_off = any(run.expected_start_time == due for run in orphans)
            if cut_off or not workspace.plan_folder(plan, timetable.date_of(due)).exists():
                catch_up(client, ids[plan], due)
    watch.remember()
    asyncio.run(_until_stopped(runner, watch, on_ready, require_server))


def _when(timetable: Timetable | None, now: datetime) -> str:
    if not (timetable and (due := timetable.next_due(now))):
        return "on request"
    local = due.astimezone(timetable.zone)
    return f"{timetable.cron} in {timetable.zone.key}, next on {local:%Y-%m-%d at %H:%M}"


async def _until_stopped(
    runner: Runner | None,
    watch: Watch,
    on_ready: Callable[[], None],
    require_server: Callable[[], None],
) -> None:
    running = asyncio.create_task(runner.start() if runner else asyncio.Event().wait())
    while runner and not (runner.started or running.done()):
        await asyncio.sleep(0.05)
    stops: list[int] = []
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, lambda number, _: stops.append(number))
    on_ready()
    try:
        while not (stops or running.done()):
            require_server()
            for missed in await asyncio.to_thread(watch.look, datetime.now(UTC)):
                console().print(missed)
            await asyncio.sleep(0.5)
        if not stops:
            raise SurtidoError(f"Prefect's runner stopped: {running.exception()!r}")
    finally:
        if runner and runner.started and stops:
            await runner.astop()
        else:
            running.cancel()
        with suppress(asyncio.CancelledError, Exception):
            await asyncio.wait_for(running, 60 if stops else 5)
