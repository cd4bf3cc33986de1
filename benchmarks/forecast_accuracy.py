"""Forecast error beside statsforecast's automatic methods, and the time of a nightly forecast.

    uv run --group benchmarks python -m benchmarks.forecast_accuracy DATA_FOLDER

DATA_FOLDER holds the workspaces `vn2` and `bakery`.
"""

import argparse
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchmarks.measure import measure_in_child, print_table
from solvers.demand.auto import fit, predict
from solvers.demand.auto.arrays import Index
from solvers.demand.history import DemandHistory, Matrix
from solvers.demand.recent_average import abc_classes, recent_average


@dataclass(frozen=True)
class Trial:
    period_days: int
    season: int
    ahead: int
    step: int
    """Periods between forecasts."""


TRIALS = {"vn2": Trial(7, season=52, ahead=3, step=6), "bakery": Trial(1, 7, ahead=7, step=23)}
METHODS = ["AutoETS", "AutoTheta", "IMAPA"]
SLOW_METHODS = ["AutoCES", "AutoARIMA"]


def read_history(extracts: Path, period_days: int) -> DemandHistory:
    def read(table: str) -> pl.DataFrame:
        text = pl.read_csv(extracts / f"{table}.csv", infer_schema=False)
        return text.with_columns(pl.col("^date$").str.to_date(), pl.col("^units$").cast(pl.Float64))

    sales, products = read("sales"), read("products")
    if "category" not in products.columns:
        products = products.with_columns(category=pl.lit(None, pl.String))
    lines = sales.select("location", "sku").unique().join(products, on="sku")
    lines = lines.join(abc_classes(sales), on="sku").sort("location", "sku")
    start: date = sales["date"].sort()[0]

    def cells(rows: pl.DataFrame) -> tuple[Index, Index]:
        rows = rows.join(lines.with_row_index(), on=["location", "sku"], maintain_order="left")
        periods = (rows["date"] - start).dt.total_days() // period_days
        return rows["index"].to_numpy(), periods.to_numpy()

    line, period = cells(sales)
    units = np.zeros((len(lines), period.max() + 1))
    units[line, period] = sales["units"].to_numpy()
    units[units.cumsum(axis=1) == 0] = np.nan
    if (extracts / "stockouts.csv").exists():
        units[cells(read("stockouts"))] = np.nan
    return DemandHistory(lines, start, period_days, units)


def by_statsforecast(method: str, units: Matrix, trial: Trial) -> Matrix:
    """Each line's last 364 periods, with stock-outs interpolated as these methods take no gaps."""
    from statsforecast import models

    season = {} if method == "IMAPA" else {"season_length": trial.season}
    model: Any = getattr(models, method)(**season)
    forecast = np.zeros((len(units), trial.ahead))
    for line, sold in enumerate(units[:, -364:]):
        seen = np.flatnonzero(~np.isnan(sold))
        if len(seen) >= 12:
            filled = np.interp(np.arange(seen[0], len(sold)), seen, sold[seen])
            with warnings.catch_warnings(action="ignore"):
                forecast[line] = model.forecast(filled, h=trial.ahead)["mean"]
        elif len(seen):
            forecast[line] = sold[seen].mean()
    return np.maximum(forecast, 0)


def accuracy(
    history: DemandHistory, trial: Trial, options: argparse.Namespace
) -> Iterator[list[str]]:
    sample = np.random.default_rng(0).permutation(len(history.lines))[: options.lines]
    errors: dict[str, list[Matrix]] = {}
    sold = 0.0
    for number in range(options.forecasts):
        morning = history.units.shape[1] - trial.ahead - number * trial.step
        known = replace(history, units=history.units[:, :morning])
        forecasts = {
            "auto": predict(fit(known), known, trial.ahead).mean[sample],
            "recent-average": recent_average(known).per_period[sample, None],
        }
        for method in METHODS + SLOW_METHODS * options.slow_methods:
            forecasts[method] = by_statsforecast(method, known.units[sample], trial)
        actual = history.units[sample, morning : morning + trial.ahead]
        sold += np.nansum(actual)
        for method, forecast in forecasts.items():
            errors.setdefault(method, []).append(np.nan_to_num(forecast - actual))
    for method, parts in errors.items():
        error = np.vstack(parts)
        figures = (np.abs(error).sum(), np.abs(error.sum(axis=1)).sum(), error.sum())
        yield [method, *(f"{figure / sold:.1%}" for figure in figures)]


def nightly(method: str, lines: int) -> None:
    """Makes up a year of daily sales, and forecasts 14 days."""
    random, number = np.random.default_rng(0), np.arange(lines)
    units = np.exp(random.normal(0, 0.03, (lines, 365)).cumsum(axis=1))
    units *= random.lognormal(0, 1.5, (lines, 1)) * np.resize(
        [0.8, 0.8, 0.9, 1, 1.2, 1.5, 0.8], 365
    )
    units[:] = random.poisson(units)
    units[random.random(units.shape) < 0.03] = np.nan
    keys = {"location": number % 10, "sku": number // 10, "category": number // 10 % 20}
    table = pl.DataFrame(keys).cast(pl.String).with_columns(abc=pl.lit("B"))
    history = DemandHistory(table, date(2024, 1, 1), 1, units)
    if method == "auto":
        predict(fit(history), history, 14)
    else:
        recent_average(history)


def speed(lines: int) -> Iterator[list[object]]:
    for method in ("auto", "recent-average"):
        run = measure_in_child(nightly, method, lines)
        yield [method, run.seconds, run.cpu_seconds, run.peak_megabytes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    parser.add_argument("--lines", type=int, default=100, help="lines scored, drawn with a seed")
    parser.add_argument("--forecasts", type=int, default=8, help="past dates to forecast from")
    parser.add_argument("--slow-methods", action="store_true", help=f"add {SLOW_METHODS}")
    parser.add_argument("--series", type=int, default=5000, help="lines of the timed forecast")
    options = parser.parse_args()
    for name, trial in TRIALS.items() if options.forecasts else ():
        history = read_history(options.data_folder / name / "extracts", trial.period_days)
        header = ["Method", "Error per period", f"Error of {trial.ahead} periods' sum", "Bias"]
        print_table(f"{name}: as a share of units sold", header, accuracy(history, trial, options))
    title = f"A nightly forecast of {options.series:,} daily series with a year of history"
    print_table(title, ["Method", "Seconds", "CPU seconds", "Peak MB"], speed(options.series))


if __name__ == "__main__":
    main()
