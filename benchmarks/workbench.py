"""How soon the workbench can be used, how soon an edit is planned, and how its grid scrolls.

The baselines are opening the plan's report, and running the whole plan again.
"""

import argparse
import tempfile
import time
from pathlib import Path
from statistics import median, quantiles

from playwright.sync_api import Browser, Page

from benchmarks.command import measure_command
from benchmarks.measure import measure_in_child, print_table
from benchmarks.report_opening import headless_chromium, seconds_to_open
from benchmarks.workspaces import purchase
from deployments.workbench.server import listening, running
from tasks.runtime.workspace import Workspace

_HEADER = (
    *("Lines", "Usable after: first, then", "The report", "An edit", "A whole run"),
    "Milliseconds a frame: median, 95th percentile",
)
_IDLE = "body:not([data-busy])"
_SCROLL = """async () => {
    const holder = document.querySelector(".tabulator-tableholder"), frames = []
    for (let last = performance.now(); frames.length < 120; last = performance.now()) {
        holder.scrollTop += 78
        await new Promise(requestAnimationFrame)
        frames.push(performance.now() - last)
    }
    return frames
}"""


def opened(browser: Browser, address: str) -> tuple[Page, float]:
    """Open it without a cache, and give the seconds until the grid has rows and takes keys."""
    page = browser.new_context(viewport={"width": 1366, "height": 768}).new_page()
    page.goto(address)
    ready = f"document.querySelector('{_IDLE} #grid .tabulator-row') && performance.now() / 1000"
    return page, page.wait_for_function(f"() => {ready}", timeout=300_000).json_value()


def seconds_to_edit(page: Page, row: int) -> float:
    page.locator("#grid .tabulator-cell[tabulator-field=units]").nth(row).click()
    started = time.perf_counter()
    page.keyboard.type("0\n")
    page.wait_for_function(f"() => document.querySelector('{_IDLE}')", timeout=300_000)
    return time.perf_counter() - started


def measured(times: float, assignments: list[str]) -> list[object]:
    with tempfile.TemporaryDirectory() as scratch:
        workspace = Workspace(Path(scratch).resolve())
        about = measure_in_child(purchase.write, workspace.root, times).value
        settings = (f"--set={each}" for each in assignments)
        run = measure_command("run", "purchase", workspace.root, "--date", purchase.DAY, *settings)
        report = seconds_to_open(workspace.plan_folder("purchase", purchase.DAY) / "report.html")
        with (
            listening("127.0.0.1", 0) as socket,
            running(workspace, (), socket) as workbench,
            headless_chromium() as browser,
        ):
            waits = []
            for _ in range(4):
                page, seconds = opened(browser, workbench.address)
                page.locator("#performance table").wait_for(timeout=300_000)
                waits.append(seconds)
            edit = median(seconds_to_edit(page, row) for row in range(3))
            page.select_option("#shown", "all")
            frames = page.evaluate(_SCROLL)
    return [
        *(about.split()[0], f"{waits[0]:.1f}, {median(waits[1:]):.1f}", report, edit, run.seconds),
        f"{median(frames):.0f}, {quantiles(frames, n=20)[-1]:.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", nargs="+", type=float, default=[1, 10], help="5,000 lines")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    options = parser.parse_args()
    print_table("The workbench", _HEADER, (measured(each, options.set) for each in options.times))


if __name__ == "__main__":
    main()
