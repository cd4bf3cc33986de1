"""A Prefect API for one command, with a database that is thrown away.

Prefect's own temporary server starts only after the client has been imported, and migrates its
database on first use. This one starts beside the client, from a copy of a migrated database.
It prints its address, then "ready", and ends when its standard input closes.
"""

import asyncio
import gc
import os
import shutil
import socket
import sqlite3
import sys
import threading
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path


def main() -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    listener = socket.create_server(("127.0.0.1", 0))
    print(f"http://127.0.0.1:{listener.getsockname()[1]}/api", flush=True)
    gc.disable()  # Collecting during the imports takes a fifth of their time and frees nothing.
    asyncio.run(_serve(listener))


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(0)


async def _serve(listener: socket.socket) -> None:
    os.environ.update(
        PREFECT_SERVER_DATABASE_MIGRATE_ON_START="false",
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_UI_ENABLED="false",
    )
    await _prepare_database(Path(os.environ["PREFECT_HOME"], "prefect.db"))

    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=True, webserver_only=True)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", access_log=False))
    gc.freeze()
    gc.enable()
    print("ready", flush=True)  # Calls wait in the listener's queue until they are served.
    await server.serve([listener])


async def _prepare_database(database: Path) -> None:
    template = user_cache_path("surtido") / f"prefect-{version('prefect')}.db"
    with suppress(OSError):
        shutil.copyfile(template, database)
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
