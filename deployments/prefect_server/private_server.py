"""A Prefect API that lasts as long as the command that starts it.

It prints its address, and then "ready". It calls Prefect's `create_app` itself because Prefect's
temporary server (`SubprocessASGIServer`) would not do: that one starts only after the client's slow
imports, migrates its database on first use, outlives a command that is killed, and is stopped by
the same Ctrl-C as the flow that still needs it. This one starts beside the client, from a copy of a
migrated database, and ends with its command.

With --whole, it is the whole server instead, with its scheduler and UI.
"""

import argparse
import asyncio
import gc
import os
import re
import shutil
import socket
import sqlite3
import sys
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from tasks.runtime.lifeline import end_with

_OTHER_DATABASE = re.compile("PREFECT_(SERVER|API)_DATABASE_(CONNECTION_URL|DRIVER)")


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("command", type=int, help="the id of the process to end with")
    parser.add_argument("--remove", help="a folder to remove, should that process be killed")
    parser.add_argument("--whole", nargs=2, metavar=("HOST", "PORT"))
    options = parser.parse_args()

    def clear_up() -> None:
        if options.remove:
            shutil.rmtree(options.remove, ignore_errors=True)

    end_with(options.command, clear_up)
    gc.disable()  # Collecting during the imports takes a fifth of their time and frees nothing.
    try:
        listener = _listen(*options.whole or ("127.0.0.1", "0"))
        asyncio.run(_serve(listener, whole=bool(options.whole)))
    except BrokenPipeError:  # The command was killed before it heard from us.
        clear_up()


def _listen(host: str, port: str) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, int(port)), family=family)
    except OSError as error:
        sys.exit(
            f"It cannot listen on port {port} of {host}: {error.strerror}. Try another --port."
        )
    # Without this, each small answer waits 40 ms for the client's acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    reached = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(
        host, f"[{host}]" if ":" in host else host
    )
    origin = f"http://{reached}:{listener.getsockname()[1]}"
    print(f"{origin}/api", flush=True)
    # By default Prefect would answer the scripts of any web page.
    os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", origin)
    return listener


async def _serve(listener: socket.socket, *, whole: bool) -> None:
    if not whole:
        os.environ.update(
            PREFECT_SERVER_DATABASE_MIGRATE_ON_START="false",
            PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
            PREFECT_SERVER_UI_ENABLED="false",
        )
    database = Path(os.environ["PREFECT_HOME"], "prefect.db")
    if not any(map(_OTHER_DATABASE.fullmatch, os.environ)):
        # Prefect would keep runs for ever. Another database may hold runs that are not ours.
        os.environ.setdefault("PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED", "events,flow_runs")
        if not database.exists():
            await _prepare_database(database)

    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=not whole, webserver_only=not whole)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", access_log=False))
    gc.freeze()
    gc.enable()
    print("ready", flush=True)  # Calls wait in the listener's queue until they are served.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Nobody reads on, so that pipe would fill.
    await server.serve([listener])


async def _prepare_database(database: Path) -> None:
    template = user_cache_path("surtido") / f"prefect-{version('prefect')}.db"
    with suppress(OSError):
        Path(shutil.copyfile(template, database.with_suffix(".part"))).replace(database)
        return
    from prefect.server.database import provide_database_interface

    await provide_database_interface().create_db()
    with suppress(OSError, sqlite3.Error):  # Without a cache folder, every start migrates.
        template.parent.mkdir(parents=True, exist_ok=True)
        draft = template.with_suffix(f".{os.getpid()}")
        with closing(sqlite3.connect(database)) as connection:
            connection.execute("VACUUM INTO ?", [str(draft)])
        draft.replace(template)


if __name__ == "__main__":
    main()
