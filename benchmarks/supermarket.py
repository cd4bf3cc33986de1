"""Made-up sparse daily sales, with promotions, unrecorded stock-outs, and new and dying lines."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from deployments.samples.sample import Sample
from solvers.demand.auto.arrays import Index

_SETTINGS = '[purchase]\nlead_time_days = 2\nhorizon = 1\ntarget = "cost"\nholding_cost = 0.05\n'
_STORES, CATEGORIES = 3, 5


def daily_sales(sku: Index, days: int, random: np.random.Generator, size: float = 1) -> Index:
    """By line and day, given each line's SKU. At a `size` of 1, most sell under a unit a day."""
    series, time = len(sku), np.arange(days)
    category, skus = sku % CATEGORIES, sku[-1] + 1
    week = np.array([0.9, 0.85, 0.85, 0.9, 1.05, 1.3, 1.25]) * random.lognormal(0, 0.08, (5, 7))
    phase = random.random(CATEGORIES)[category, None]
    year = 1 + random.uniform(0, 0.3, skus)[sku, None] * np.sin(2 * np.pi * (time / 365 + phase))
    drift = np.exp(random.normal(0, 0.025, (series, days)).cumsum(axis=1))
    level = random.lognormal(-0.4, 1.2, skus)[sku] * random.lognormal(0, 0.4, series)
    mean = size * level[:, None] * week[category][:, time % 7] * year * drift
    for product in range(skus):
        for start in random.integers(0, days, random.poisson(days / 150)):
            mean[sku == product, start : start + 7] *= random.uniform(1.5, 3.5)
    for line, fate in zip(mean, random.random(series), strict=True):
        for start in random.integers(0, days, random.poisson(days / 200)):
            line[start : start + int(random.exponential(18)) + 2] = 0
        if fate < 0.2:
            line[: random.integers(days)] = 0
        elif fate < 0.35:
            line *= np.exp(-np.maximum(time - random.integers(days // 2, days), 0) / 15)
    shape = random.uniform(1.5, 8, (series, 1))
    return np.asarray(random.poisson(mean * random.gamma(shape, 1 / shape, mean.shape)))


def sales_rows(lines: pl.DataFrame, sold: Index, day: date) -> pl.DataFrame:
    dates = pl.DataFrame({"date": [day - timedelta(ago) for ago in range(sold.shape[1], 0, -1)]})
    rows = lines.join(dates, how="cross", maintain_order="left_right")
    return rows.with_columns(units=sold.ravel())


def supermarket(series: int, days: int, day: date) -> Sample:
    sku = np.arange(series) // _STORES
    sold = daily_sales(sku, days, np.random.default_rng(1))
    lines = pl.DataFrame({"location": np.arange(series) % _STORES, "sku": sku})
    tables = {
        "products": pl.DataFrame({"sku": sku, "category": sku % CATEGORIES}).unique().sort("sku"),
        "sales": sales_rows(lines, sold, day).filter(pl.col("units") > 0),
        "stock": lines.with_columns(date=day, units=sold[:, -3:].sum(axis=1)),
    }
    return Sample("a supermarket", _SETTINGS, tables)
