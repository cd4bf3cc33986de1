"""Reports opened in headless Chromium."""

import os

import pytest

from benchmarks.report_opening import NoChromiumError, headless_chromium

HOSTILE = [
    "</script><script>window.hacked=1</script>",
    "<!--<script>",
    "<img src=x onerror=window.hacked=1>",
    "\"'><b>&amp; {{ 7*7 }} ${1} \\u003c",
]


# Not for the session: Playwright holds the thread's event loop, which Prefect's tests need.
@pytest.fixture(scope="module")
def chromium():
    try:
        with headless_chromium() as browser:
            yield browser
    except NoChromiumError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


@pytest.fixture
def open_report(chromium):
    """Opens a folder's report. The test fails if it logs anything or asks for any other file."""
    contexts, faults = [], []

    def open_report(folder, **options):
        address = (folder / "report.html").as_uri()
        contexts.append(chromium.new_context(offline=True, **options))
        page = contexts[-1].new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        return page

    yield open_report
    for context in contexts:
        context.close()
    assert faults == []


def rows(page, section, part="tbody"):
    return page.locator(f"#{section} {part} tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )


def charted(page, chart):
    """The values of each series, once it is sure that the canvas has been drawn on."""
    drawn, series = page.locator(f"#{chart} canvas").evaluate(
        """canvas => {
            const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)
            const { datasets } = Chart.getChart(canvas).data
            return [data.some(Boolean), datasets.map(series => [series.label, series.data])]
        }"""
    )
    assert drawn
    return dict(series)
