from datetime import date

import numpy as np
import polars as pl

from solvers.demand.auto import fit, predict
from solvers.demand.history import DemandHistory

MONDAY = date(2022, 1, 3)


def history_of(units, period_days=1):
    units = np.atleast_2d(np.asarray(units, dtype=float))
    skus = pl.Series("sku", [f"{line:05}" for line in range(len(units))], pl.String)
    lines = skus.to_frame().with_columns(
        location=pl.lit("main"), category=pl.lit(None, pl.String), abc=pl.lit("B")
    )
    return DemandHistory(lines, MONDAY, period_days, units)


def forecast_of(units, periods=7, period_days=1, holidays=()):
    history = history_of(units, period_days)
    return predict(fit(history, holidays), history, periods, holidays)
