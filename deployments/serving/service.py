"""Serve a workspace's deployments until told to stop."""

import asyncio
import shutil
import signal
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.runner import Runner

from deployments.cli.terminal import console
from deployments.serving.catch_up import CatchUp
from deployments.serving.claim import prefect_home
from deployments.serving.entrypoints import served_flows
from deployments.serving.register import close_orphans, deployment, pause_others, provide_pool
from deployments.serving.timetable import Timetable
from deployments.serving.watch import Watch, last_watched
from schemas.errors import SurtidoError, name_some
from schemas.settings import Settings
from tasks.plans.week_start import usual_week_start
from tasks.runtime.alerts import configured_urls, notify
from tasks.runtime.workspace import Workspace

_POLL_SECONDS = 2
_SCHEDULERS_HEAD_START = timedelta(seconds=15)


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
    runner = None if pool else _runner(workspace)
    with get_client(sync_client=True) as client:
        ids = _register(client, workspace, timetables, runner, pool)
        orphans = close_orphans(client, ids.values()) if runner else []
    if orphans:
        body = f"These did not finish: {name_some(run.name for run in orphans)}."
        notify(workspace, configured_urls(workspace, assignments), "Runs were cut off", body)
    catch_up = CatchUp(workspace, timetables, ids, since=None if before else now)
    catch_up.look(now, orphans)
    watch = Watch(workspace, assignments, timetables, before or now)
    watch.remember()

    def look() -> None:
        require_server()
        for missed in watch.look(datetime.now(UTC)):
            console().print(missed)
        with suppress(httpx.HTTPError):  # The next look tries again.
            catch_up.look(datetime.now(UTC) - _SCHEDULERS_HEAD_START)

    asyncio.run(_until_stopped(runner, on_ready, look))


def _runner(workspace: Workspace) -> Runner:
    # It would make runner_storage in the system's temporary folder, closed to any other user.
    temporary = prefect_home(workspace) / "tmp"
    shutil.rmtree(temporary, ignore_errors=True)
    temporary.mkdir(exist_ok=True)
    tempfile.tempdir = str(temporary)
    # With no limit, since a run that awaits approval would hold up the others.
    return Runner("surtido", query_seconds=_POLL_SECONDS, limit=None)


def _register(
    client: SyncPrefectClient,
    workspace: Workspace,
    timetables: Mapping[str, Timetable],
    runner: Runner | None,
    pool: str | None,
) -> dict[str, UUID]:
    if pool:
        provide_pool(client, workspace, pool)
    ids: dict[str, UUID] = {}
    for flow in served_flows(list(timetables)):
        new = deployment(client, workspace, flow, timetables.get(flow.name), pool)
        ids[flow.name] = runner.add_deployment(new) if runner else new.apply()  # type: ignore[assignment]
        console().print(f"  {new.full_name}: {_when(timetables.get(flow.name))}")
    pause_others(client, workspace, ids.values())
    return ids


def _when(timetable: Timetable | None) -> str:
    if not (timetable and (due := timetable.next_due(datetime.now(UTC)))):
        return "on request"
    local = due.astimezone(timetable.zone)
    return f"{timetable.cron} in {timetable.zone.key}, next on {local:%Y-%m-%d at %H:%M}"


async def _until_stopped(
    runner: Runner | None, on_ready: Callable[[], None], look: Callable[[], None]
) -> None:
    running = asyncio.create_task(runner.start() if runner else asyncio.Event().wait())
    while runner and not (runner.started or running.done()):
        await asyncio.sleep(0.05)
    stops: list[int] = []
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, lambda number, _: stops.append(number))
    if not running.done():
        on_ready()
    try:
        while not (stops or running.done()):
            await asyncio.to_thread(look)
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
