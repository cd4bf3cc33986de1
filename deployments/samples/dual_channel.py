"""The dual-channel sample: a homeware warehouse that supplies stores and picks online orders."""

from datetime import date, timedelta
from itertools import product

import numpy as np
import polars as pl

from deployments.samples.sample import Sample

_PRICES = {"MUG": 4, "TOWEL": 9, "LAMP": 32, "PAN": 24, "RUG": 70, "VASE": 14, "THROW": 28}
_COLOURS = ("BLUE", "GREEN", "GREY", "RED", "SAND", "WHITE")
_DAYS = 365
_CYCLE_DAYS = 14


def generate(day: date) -> Sample:
    """Return the sample, with a year of sales before `day` and the stock on that day."""
    rng = np.random.default_rng(9)
    dates = pl.date_range(day - timedelta(_DAYS), day - timedelta(1), eager=True)
    items, sales, stock, open_orders = [], [], [], []
    for (kind, price), colour in product(_PRICES.items(), _COLOURS):
        sku, daily = f"{kind}-{colour}", rng.lognormal(0, 1) * 90 / price**0.7
        lead_time = int(rng.choice([7, 10, 14]))
        items += [
            (sku, "store", 25, round(0.25 * price, 2), round(0.6 * price, 2), lead_time, None),
            (sku, "online", 3, round(0.9 * price, 2), round(0.8 * price, 2), 2, 0.5),
        ]
        for channel, rate, days_held in (("store", daily, 24), ("online", daily / 5, 12)):
            sold = rng.poisson(rate * rng.gamma(4, 1 / 4, _DAYS))
            sales.append(
                pl.DataFrame({"date": dates, "location": channel, "sku": sku, "units": sold})
            )
            stock.append((day, channel, sku, round(rate * days_held * rng.uniform(0.1, 1.6))))
        if lead_time == 14:
            open_orders.append((day, "store", sku, round(daily * 10), day + timedelta(1)))
    held = ["date", "location", "sku", "units"]
    costs = ["order_cost", "holding_cost", "shortage_cost", "lead_time_days", "lead_time_sd_days"]
    return Sample(
        f"a warehouse with {len(items) // 2} products and a year of store and online sales",
        f"[dual-channel]\norder_cost = 400\ncycle_start = {day}\n"
        f"# Leave this out to find the cheapest cycle.\ncycle_days = {_CYCLE_DAYS}\n",
        {
            "channel_items": pl.DataFrame(items, ["sku", "channel", *costs], orient="row"),
            "sales": pl.concat(sales).filter(pl.col("units") > 0).sort("date", "location", "sku"),
            "stock": pl.DataFrame(stock, held, orient="row"),
            "open_orders": pl.DataFrame(open_orders, [*held, "due_date"], orient="row"),
        },
    )
