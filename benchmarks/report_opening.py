"""How large a report is, and how soon a browser shows it."""

import argparse
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, sync_playwright

from benchmarks.measure import print_table

_TRIES = 3
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_SECONDS_AT_NEXT_FRAME = """() => new Promise(done =>
    requestAnimationFrame(() => requestAnimationFrame(() => done(performance.now() / 1000))))"""


class NoChromiumError(Exception):
    pass


@contextmanager
def headless_chromium() -> Iterator[Browser]:
    names = [os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, filter(None, names))), None)
    if path is None:
        raise NoChromiumError("Chromium is not on PATH: install it, or set CHROMIUM to its path.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


def seconds_to_open(report: Path) -> float:
    """From asking for the file until all of it is loaded, its scripts have run, and the first
    screen and first table rows are painted. The median of three, each without a cache."""
    with headless_chromium() as browser:
        return median(_open_once(browser, report) for _ in range(_TRIES))


def _open_once(browser: Browser, report: Path) -> float:
    with browser.new_context(viewport={"width": 1366, "height": 768}, offline=True) as context:
        page = context.new_page()
        page.goto(report.resolve().as_uri())
        seconds: float = page.evaluate(_SECONDS_AT_NEXT_FRAME)
        if not page.locator("main tbody tr").first.is_visible():
            raise RuntimeError(f"{report} shows no table row.")
        return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reports", nargs="+", type=Path, help="report.html files")
    reports = parser.parse_args().reports
    rows = ((path, path.stat().st_size / 1e6, seconds_to_open(path)) for path in reports)
    print_table("Opening a report", ["Report", "MB", "Seconds"], rows)


if __name__ == "__main__":
    main()
