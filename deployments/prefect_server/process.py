"""Start and stop a Prefect server of our own, in a child process."""

import logging
import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from logging.handlers import RotatingFileHandler
from pathlib import Path

from schemas.errors import SurtidoError

_LARGEST_LOG_BYTES = 1_000_000


class Server:
    """A running Prefect server, whose error output is kept in a log file."""

    def __init__(self, process: subprocess.Popen[str], log: Path) -> None:
        self._process = process
        self._last_lines: deque[str] = deque(maxlen=30)
        self._log_writer = threading.Thread(target=self._keep_log, args=[log], daemon=True)
        self._log_writer.start()

    def read_line(self) -> str:
        """Wait for the server's next line: first its address, and then "ready"."""
        assert self._process.stdout is not None
        if line := self._process.stdout.readline().strip():
            return str(line)
        raise SurtidoError(f"Prefect did not start. {self._end_of_log()}")

    def require_running(self) -> None:
        if self._process.poll() is not None:
            raise SurtidoError(f"The Prefect server stopped. {self._end_of_log()}")

    def stop(self) -> None:
        self._process.kill()
        self._log_writer.join(5)

    def _end_of_log(self) -> str:
        self._log_writer.join(5)
        return "".join(self._last_lines)[-2000:].strip()

    def _keep_log(self, log: Path) -> None:
        file = RotatingFileHandler(log, "a", _LARGEST_LOG_BYTES, 1, encoding="utf-8", delay=True)
        with closing(file):
            for line in self._process.stderr or ():
                self._last_lines.append(line)
                file.emit(logging.makeLogRecord({"msg": line.rstrip("\n")}))


@contextmanager
def server_process(home: Path, environment: Mapping[str, str], *options: str) -> Iterator[Server]:
    """Run `private_server` with these options until the block ends."""
    own_group = 0
    if sys.platform == "win32":
        own_group = subprocess.CREATE_NEW_PROCESS_GROUP
    with subprocess.Popen(
        [
            sys.executable,
            "-P",
            "-m",
            "deployments.prefect_server.private_server",
            str(os.getpid()),
            *options,
        ],
        env={**environment, "PREFECT_HOME": str(home), "PYTHONIOENCODING": "utf-8"},
        cwd=home,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        # Out of the reach of Ctrl-C, after which the flow still needs it.
        start_new_session=True,
        creationflags=own_group,
    ) as process:
        server = Server(process, home / "server.log")
        try:
            yield server
        finally:
            server.stop()
