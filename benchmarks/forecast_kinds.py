"""Promotions beside mlforecast, two trades in one workspace, and slow movers by month.

    uv run --group benchmarks --with mlforecast python -m benchmarks.forecast_kinds DATA_FOLDER

DATA_FOLDER holds the workspaces `juice`, `jewellery` and `carparts`. mlforecast is in no dependency
group, since its wheel installs a package named `tests`, which would hide this project's.
"""

import argparse
import shutil
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchmarks.measure import print_table
from benchmarks.ordering import load_scene
from solvers.demand.auto import Forecast, fit, predict
from solvers.demand.history import DemandHistory, Matrix
from solvers.demand.observe import observe_demand
from solvers.demand.promotions import known_promotions
from solvers.purchase.uncertainty import Supply, cost_curves

ENDS = {"juice": date(1992, 10, 8), "jewellery": date(2000, 6, 12), "carparts": date(2002, 4, 1)}
WEEKS_AHEAD = 4
WEEKS_BACK = range(WEEKS_AHEAD, 41, 9)
"""How long before the end each weekly forecast is made."""
INTERMITTENT = ("CrostonClassic", "CrostonSBA", "TSB", "ADIDA", "IMAPA")
MONTHS_SCORED, MONTHLY_HOLDING = 12, 0.06
SPREADS = (1, 2, 4)
"""Ratios of variance to mean, of which a method that gives only a mean gets its cheapest."""

Rows = Iterator[tuple[object, ...]]


def read_history(data: Path, name: str) -> DemandHistory:
    end = ENDS[name]
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        (root / "extracts").mkdir()
        for file in (data / name).rglob("*.*"):
            shutil.copyfile(file, root / file.relative_to(data / name))
        scene = load_scene(root, end - timedelta(70), end - timedelta(7))
    days = scene.settings.purchase.period_days
    history, _ = observe_demand(scene.tables, scene.lines, scene.settings, end, days, 9999)
    starts = history.first_days(history.units.shape[1] + 1)
    known, _ = known_promotions(scene.tables, history.lines, starts, end)
    return replace(history, lines=history.lines["location", "sku", "category", "abc"], known=known)


def before(history: DemandHistory, back: int) -> DemandHistory:
    return replace(history, units=history.units[:, :-back])


def by_auto(history: DemandHistory) -> Matrix:
    return predict(fit(history), history, WEEKS_AHEAD).mean


def by_mlforecast(history: DemandHistory) -> Matrix:
    """LightGBM on lags, rolling means, codes and the same promotions. Gaps are interpolated."""
    import pandas as pd  # type: ignore[import-untyped,unused-ignore]
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import RollingMean

    assert history.known
    (lines, past), known = history.units.shape, history.known
    line, week = np.divmod(np.arange(lines * (past + WEEKS_AHEAD)), past + WEEKS_AHEAD)
    rows = pd.DataFrame({"unique_id": line, "ds": week})
    for number, values in enumerate(known.values.values()):
        column = replace(known, share=known.share * values).shares((lines, past + WEEKS_AHEAD))
        rows[f"known_{number}"] = column.ravel()
    sold = pd.DataFrame(history.units).interpolate(axis=1, limit_direction="both").fillna(0)
    codes = {n: history.lines[n].rank("dense").to_numpy().repeat(past) for n in ("sku", "location")}
    model = MLForecast(
        LGBMRegressor(
            objective="tweedie", n_estimators=200, learning_rate=0.05, n_jobs=1, verbosity=-1
        ),
        freq=1,
        lags=[1, 2, 3, 4],
        lag_transforms={1: [RollingMean(size, min_samples=1) for size in (4, 13, 26)]},
    )
    training = rows[week < past].assign(y=sold.to_numpy().ravel(), **codes)
    model.fit(training, static_features=list(codes))
    found = model.predict(WEEKS_AHEAD, X_df=rows[week >= past])
    return np.asarray(found["LGBMRegressor"]).reshape(lines, WEEKS_AHEAD)


def weekly_errors(history: DemandHistory, method: Any) -> tuple[Matrix, Matrix]:
    """Return the errors and the sales, by line and scored week."""
    sold = np.hstack([history.units[:, -back:][:, :WEEKS_AHEAD] for back in WEEKS_BACK])
    return np.hstack([method(before(history, back)) for back in WEEKS_BACK]) - sold, sold


def share(errors: Matrix, sold: Matrix) -> float:
    return float(np.nansum(errors) / np.nansum(sold))


def promotions(data: Path) -> Rows:
    juice = read_history(data, "juice")
    methods = {
        "`auto`": by_auto,
        "`auto`, not told of promotions": lambda history: by_auto(replace(history, known=None)),
        "mlforecast": by_mlforecast,
    }
    for name, method in methods.items():
        method(before(juice, juice.units.shape[1] - 20))  # Imports are not timed.
        start = time.process_time()
        errors, sold = weekly_errors(juice, method)
        seconds = (time.process_time() - start) / len(WEEKS_BACK)
        yield name, f"{share(abs(errors), sold):.1%}", f"{share(errors, sold):.1%}", seconds


def mixed(data: Path) -> Rows:
    """The jewellery's last weeks are laid on the juice's."""
    juice, jewellery = read_history(data, "juice"), read_history(data, "jewellery")
    jewellery = replace(jewellery, units=jewellery.units[:, -juice.units.shape[1] :])
    lines, units = (
        pl.concat([juice.lines, jewellery.lines]),
        np.vstack([juice.units, jewellery.units]),
    )
    errors, sold = weekly_errors(replace(juice, lines=lines, units=units), by_auto)
    cut = len(juice.units)
    for name, own, rows in (("juice", juice, np.s_[:cut]), ("jewellery", jewellery, np.s_[cut:])):
        alone = share(abs(weekly_errors(own, by_auto)[0]), sold[rows])
        together = share(abs(errors[rows]), sold[rows])
        yield name, f"{alone:.1%}", f"{together:.1%}", f"{together / alone - 1:+.1%}"


def by_statsforecast(method: str, units: Matrix) -> Matrix:
    from statsforecast import models

    model: Any = getattr(models, method)(*((0.1, 0.1) if method == "TSB" else ()))
    seen = (row[~np.isnan(row)] for row in units)
    means = [model.forecast(row, h=1)["mean"][0] if len(row) else 0.0 for row in seen]
    return np.tile(np.array(means, dtype=float)[:, None], 3)


def closed_loop_cost(forecasts: list[Forecast], sold: Matrix) -> float:
    """Order monthly for the least cost, a month ahead. The first two months are a warm-up."""
    one = np.ones(len(sold), dtype=np.int64)
    stock, due, costs = np.zeros(len(sold)), np.zeros(len(sold)), []
    for forecast, demand in zip(forecasts, sold.T, strict=True):
        supply = Supply(stock, due[:, None], one, 2 * one, np.ones(len(sold)), one)
        left = stock + due - demand
        stock, due = (
            left.clip(0),
            cost_curves(forecast, supply, MONTHLY_HOLDING, 1).best_sizes.astype(np.float64),
        )
        costs.append((MONTHLY_HOLDING * stock + stock - left).sum())
    return float(sum(costs[2:]) / sold[:, 2:].sum())


def slow_movers(data: Path, lines: int) -> Rows:
    parts = read_history(data, "carparts")
    drawn = np.random.default_rng(0).permutation(len(parts.units))[:lines]
    pasts = [before(parts, back) for back in range(MONTHS_SCORED, 0, -1)]
    sold = np.nan_to_num(parts.units[drawn, -MONTHS_SCORED:]).round()
    forecaster = fit(pasts[0])
    own = [predict(forecaster, past, 3).take(drawn) for past in pasts]
    trials = {
        "`auto`": [[replace(f, variance=f.variance * forecaster.spread.narrowing) for f in own]]
    }
    none = np.zeros(len(drawn))
    for method in INTERMITTENT:
        means = [by_statsforecast(method, past.units[drawn]) for past in pasts]
        trials[method] = [
            [Forecast(m, m * s, none, none, none == 0) for m in means] for s in SPREADS
        ]
    for name, runs in trials.items():
        errors = np.column_stack([forecast.mean[:, 0] for forecast in runs[0]]) - sold
        cost = min(closed_loop_cost(run, sold) for run in runs)
        shares = (f"{share(each, sold):.1%}" for each in (abs(errors), errors))
        yield name, *shares, f"{np.sqrt((errors**2).mean()):.3f}", f"{cost:.3f}"


def main() -> None:
    parts = ["promotions", "mixed", "slow"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument(
        "--lines", type=int, default=400, help="car parts scored, drawn with a seed"
    )
    options = parser.parse_args()
    data = options.data_folder
    if "promotions" in options.parts:
        print_table("Juice", ("Method", "Error", "Bias", "CPU seconds"), promotions(data))
    if "mixed" in options.parts:
        print_table("Error in one workspace", ("Data", "Alone", "Together", "Change"), mixed(data))
    if "slow" in options.parts:
        header = ("Method", "Error", "Bias", "Root mean square", "Cost per unit")
        print_table("Car parts: the last 12 months", header, slow_movers(data, options.lines))


if __name__ == "__main__":
    main()
