"""How often the safeguards hold a sound night, and how much time they add to a run.

False alarms: a company meets real demand in a closed loop, with true exports. Time: the fourth
night of a large company, with the time inside the safeguards beside the rest of that run.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import polars as pl

from benchmarks.company import Company, Habits, made_up
from benchmarks.measure import measure, print_table
from tasks import pipeline
from tasks.safeguards import screening

_DAILY = Habits(lead_days=2, sales_periods=7, is_untidy=True)
_WEEKLY = Habits(lead_days=14, period_days=7, sales_periods=4, is_untidy=True)
_REPLAYS = {
    "christmas": ("bakery", date(2018, 11, 26), 49, _DAILY),
    "easter": (
        *("bakery", date(2019, 3, 25), 35),
        replace(_DAILY, lists_orders=False, has_date_column=False, counts_in_the_evening=True),
    ),
    "order-days": (
        *("bakery", date(2017, 12, 4), 42),
        replace(_DAILY, numbers_orders=False, settings='order_weekdays = ["mon", "thu"]'),
    ),
    "vn2": ("vn2", date(2023, 4, 17), 52, _WEEKLY),
    "vn2-unlisted": ("vn2", date(2022, 10, 17), 26, replace(_WEEKLY, lists_orders=False)),
}
"""By name: the workspace, the first night, the number of nights, and the company's habits."""
_HISTORY_PERIODS = 56


def replaying(source: Path, folder: Path, first_night: date, habits: Habits) -> Company:
    """Give a company whose demand is a workspace's sales."""
    codes = {"location": pl.String, "sku": pl.String, "units": pl.Float64}
    sales = pl.read_csv(source / "extracts/sales.csv", try_parse_dates=True, schema_overrides=codes)
    first_day = first_night - timedelta(_HISTORY_PERIODS * habits.period_days)
    lines = sales.select("location", "sku").unique().sort(pl.all())
    cells = sales.filter(pl.col("date") >= first_day).join(lines.with_row_index(), on=lines.columns)
    periods = (cells["date"] - first_day).dt.total_days().to_numpy() // habits.period_days
    demand = np.zeros((periods.max() + 1, lines.height))
    demand[periods, cells["index"].to_numpy()] = cells["units"].clip(0).round().to_numpy()
    products = lines.select(pl.col("sku").unique(maintain_order=True))
    return Company(folder, lines, products, demand, first_day, _HISTORY_PERIODS, habits)


def false_alarms(data: Path, names: list[str]) -> Iterator[list[object]]:
    for name in names:
        source, first_night, nights, habits = _REPLAYS[name]
        with tempfile.TemporaryDirectory() as folder:
            holds = replaying(data / source, Path(folder), first_night, habits).live(nights)
        causes = "; ".join(f"{day}: {said.split(' See ')[0]}" for day, said in holds)
        yield [name, first_night, nights, len(holds), causes]


def overhead(series: int) -> list[object]:
    spent = 0.0

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*args: Any, **kwargs: Any) -> Any:
            nonlocal spent
            started = time.process_time()
            found = function(*args, **kwargs)
            found = list(found) if isinstance(found, Iterator) else found
            spent += time.process_time() - started
            return found

        return call

    with tempfile.TemporaryDirectory() as folder, ExitStack() as patches:
        company = made_up(Path(folder), replace(_DAILY, lead_days=3), series // 10, depots=10)
        holds = company.live(3)
        company.export()
        for module, name in (
            *((screening, name) for name in ("_screen", "accept_what_was_published")),
            *((pipeline, name) for name in ("order_size_doubts", "let_through")),
        ):
            patches.enter_context(patch.object(module, name, timed(getattr(module, name))))
        whole = measure(company.run).cpu_seconds
    return [series, len(holds), whole - spent, spent, f"{spent / (whole - spent):.1%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, help="holds the bakery and vn2 workspaces")
    parser.add_argument("--replays", nargs="+", choices=_REPLAYS, default=list(_REPLAYS))
    parser.add_argument("--series", type=int, default=50_000, help="to time; 0 for no timing")
    options = parser.parse_args()
    if options.data:
        header = ("Replay", "From", "Nights", "Held", "Why")
        print_table("False alarms", header, false_alarms(options.data, options.replays))
    if options.series:
        header = ("Series", "Nights held", "Rest of the run: CPU seconds", "Safeguards", "Added")
        print_table("Time", header, [overhead(options.series)])


if __name__ == "__main__":
    main()
