"""Tell people that something needs them. The URLs are secrets, and appear in no message or file.

An alert that does not get through is kept in the workspace, with the position of its URL in the
list, and is sent again with the next alert, by the next run, or by `serve`.
"""

import json
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock

from schemas.errors import Problem, SurtidoError
from tasks.runtime.workspace import Workspace

NOTIFY_VARIABLE = "SURTIDO_NOTIFY"
"""URLs with spaces between, for when the settings give none or cannot be read."""
_LONGEST_BODY = 1800
_MOST_UNSENT = 50
"""Beyond this the oldest are dropped, so that a receiver that comes back is not flooded."""


@dataclass(frozen=True)
class _UnsentAlert:
    url_number: int
    """The position of its URL in the list, from 1. A corrected URL thus gets it too."""
    title: str
    text: str
    raised_at: str


def notify(workspace: Workspace, urls: Sequence[str], title: str, body: str) -> bool:
    """Send an alert, and return whether it reached everyone. A failure here never fails a plan."""
    urls = _or_from_environment(urls)
    send_unsent(workspace, urls)
    text = f"{body[:_LONGEST_BODY]}\nWorkspace: {workspace.root}"
    with suppress(OSError):
        text += f"\nWorkbench: {workspace.workbench_address.read_text(encoding='utf-8')}"
    unreached = [number for number, url in enumerate(urls, 1) if not _send(url, title, text)]
    for number in unreached:
        _keep(workspace, _UnsentAlert(number, title, text, f"{datetime.now(UTC):%Y-%m-%d %H:%M}"))
        # Not logged, since Prefect's log shows only with --verbose.
        said = f"The notification {title!r} did not reach notify URL number {number}."
        print(said, file=sys.stderr)
    return not unreached


def send_unsent(workspace: Workspace, urls: Sequence[str]) -> None:
    """Send the alerts that did not get through before, the oldest first."""
    urls = _or_from_environment(urls)
    # If the lock is taken, another process is sending them. Its Timeout is an OSError.
    with suppress(OSError):
        if not (urls and _unsent_files(workspace)):
            return
        with FileLock(_unsent_folder(workspace) / "lock", timeout=0):
            still_down = set()
            for file in _unsent_files(workspace):
                try:
                    alert = _UnsentAlert(**json.loads(file.read_bytes()))
                except (ValueError, TypeError):
                    file.unlink()
                    continue
                url = urls[min(alert.url_number, len(urls)) - 1]
                text = f"This could not be sent at {alert.raised_at} UTC.\n{alert.text}"
                if url not in still_down and _send(url, alert.title, text):
                    file.unlink()
                else:
                    still_down.add(url)


def notify_problems(urls: Sequence[str]) -> list[Problem]:
    """Name, by their position only, the URLs that Apprise does not understand."""
    import apprise

    _silence_apprise()
    fix = "Write it as Apprise does, such as mailtos://user:password@example.com."
    return [
        Problem(f"URL number {number} of notify is not understood.", fix, "surtido.toml")
        for number, url in enumerate(_or_from_environment(urls), 1)
        if not apprise.Apprise().add(url)
    ]


@contextmanager
def reporting_failure(
    workspace: Workspace, what: str, assignments: Sequence[str] = (), link: str = ""
) -> Iterator[None]:
    """Alert if the body fails. `what` names the run, such as "The purchase plan of 2024-05-03"."""
    try:
        yield
    except Exception as error:
        if isinstance(error, SurtidoError) and error.is_alerted:
            raise
        said = str(error) if isinstance(error, SurtidoError | OSError) else repr(error)
        body = "\n".join(filter(None, (link, said)))
        notify(workspace, configured_urls(workspace, assignments), f"{what} failed", body)
        raise
    if _unsent_files(workspace):
        send_unsent(workspace, configured_urls(workspace, assignments))


def workspace_or_alert(folder: Path, what: str, assignments: Sequence[str]) -> Workspace:
    """Open a workspace, or alert that it cannot be opened. Its settings may still say who."""
    with reporting_failure(Workspace(folder.resolve()), what, assignments):
        return Workspace.at(folder)


def configured_urls(workspace: Workspace, assignments: Sequence[str] = ()) -> tuple[str, ...]:
    """Read the URLs from the settings as they are now, whatever else is wrong there."""
    from tasks.runtime.settings import notify_urls  # Slow to import, and a command starts here.

    with suppress(SurtidoError, OSError):
        return notify_urls(workspace, assignments)
    return ()


def _send(url: str, title: str, text: str) -> bool:
    import apprise

    _silence_apprise()
    service = apprise.Apprise()
    tries = (
        service.notify(text, f"Surtido: {title}", "warning", body_format="text") for _ in range(2)
    )
    return bool(service.add(url) and any(tries))


def _silence_apprise() -> None:
    """Its log may hold the URLs."""
    logging.getLogger("apprise").setLevel(logging.CRITICAL + 1)


def _keep(workspace: Workspace, alert: _UnsentAlert) -> None:
    folder = _unsent_folder(workspace)
    part = folder / f"{datetime.now(UTC):%Y%m%d%H%M%S%f}-{os.getpid()}-{alert.url_number}.part"
    with suppress(OSError):
        workspace.private.mkdir(exist_ok=True)  # Not its parents: the workspace may be missing.
        folder.mkdir(exist_ok=True)
        part.write_text(json.dumps(asdict(alert)), encoding="utf-8")
        part.replace(part.with_suffix(".json"))
        for oldest in _unsent_files(workspace)[:-_MOST_UNSENT]:
            oldest.unlink()


def _unsent_folder(workspace: Workspace) -> Path:
    return workspace.private / "unsent-alerts"


def _unsent_files(workspace: Workspace) -> list[Path]:
    return sorted(_unsent_folder(workspace).glob("*.json"))


def _or_from_environment(urls: Sequence[str]) -> Sequence[str]:
    return urls or os.environ.get(NOTIFY_VARIABLE, "").split()
