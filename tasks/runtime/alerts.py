"""Tell people that something needs them. The URLs are secrets, and appear in no message."""

import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from schemas.errors import Problem, SurtidoError
from tasks.runtime.settings import notify_urls
from tasks.runtime.workspace import Workspace

NOTIFY_VARIABLE = "SURTIDO_NOTIFY"
"""URLs with spaces between, for when the settings give none or cannot be read."""
_LONGEST_BODY = 1800


def notify(workspace: Workspace, urls: Sequence[str], title: str, body: str) -> bool:
    """Give whether it reached everyone. A failure here never fails a plan."""
    if not (urls := _or_from_environment(urls)):
        return True
    import apprise

    logging.getLogger("apprise").setLevel(logging.CRITICAL + 1)  # Its log may hold the URLs.
    text = f"{body[:_LONGEST_BODY]}\nWorkspace: {workspace.root}"
    unreached = []
    for number, url in enumerate(urls, 1):
        service = apprise.Apprise()
        tries = (
            service.notify(text, f"Surtido: {title}", "warning", body_format="text")
            for _ in range(2)
        )
        if not (service.add(url) and any(tries)):
            unreached.append(number)
            # Not logged, since Prefect's log shows only with --verbose.
            said = f"The notification {title!r} did not reach notify URL number {number}."
            print(said, file=sys.stderr)
    return not unreached


def notify_problems(urls: Sequence[str]) -> list[Problem]:
    import apprise

    logging.getLogger("apprise").setLevel(logging.CRITICAL + 1)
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
    """`what` names the run, such as "The purchase plan of 2024-05-03"."""
    try:
        yield
    except Exception as error:
        if isinstance(error, SurtidoError) and error.is_alerted:
            raise
        said = str(error) if isinstance(error, SurtidoError | OSError) else repr(error)
        body = "\n".join(filter(None, (link, said)))
        notify(workspace, configured_urls(workspace, assignments), f"{what} failed", body)
        raise


def configured_urls(workspace: Workspace, assignments: Sequence[str] = ()) -> tuple[str, ...]:
    """As the settings give them now, whatever else is wrong there."""
    with suppress(SurtidoError, OSError):
        return notify_urls(workspace, assignments)
    return ()


def _or_from_environment(urls: Sequence[str]) -> Sequence[str]:
    return urls or os.environ.get(NOTIFY_VARIABLE, "").split()
