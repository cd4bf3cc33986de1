"""A warehouse whose demand is estimated from a year of daily sales, with today's stock."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars.selectors as cs

from benchmarks.dual_channel_problems import random_items
from deployments.samples.sample import Sample
from solvers.dual_channel.problem import YEAR_DAYS
from tasks.runtime.workspace import Workspace

DAY = date(2025, 6, 2)

_SETTINGS = f"[dual-channel]\norder_cost = 300\ncycle_start = {DAY}\n"
_TERMS = ("sku", "channel", "order_cost", "holding_cost", "shortage_cost", "lead_time_days")


def write(folder: Path, times: float) -> str:
    count, rng = max(round(1000 * times), 1), np.random.default_rng(0)
    items = random_items(count, seed=0)
    lines = items.select("sku", location="channel")
    daily = items["annual_demand"].to_numpy() / YEAR_DAYS
    held = rng.poisson(daily * items["lead_time_days"].to_numpy() * rng.uniform(0, 4, len(daily)))
    extracts = {
        "channel_items": items.select(_TERMS).with_columns(cs.float().round(2)),
        "stock": lines.with_columns(date=DAY, units=held),
    }
    Sample("a warehouse", _SETTINGS, extracts).write(folder)
    rows = 0
    with (Workspace(folder).extracts / "sales.csv").open("wb") as file:
        for age in range(YEAR_DAYS, 0, -1):
            units = rng.poisson(rng.gamma(4, daily / 4))
            sold = lines.with_columns(date=DAY - timedelta(age), units=units).filter(units > 0)
            sold.write_csv(file, include_header=age == YEAR_DAYS)
            rows += sold.height
    return f"{count:,} items in two channels, with a year of daily sales in {rows:,} rows"
