"""The user's own forecast: the `demand` table."""

import numpy as np
import polars as pl

from solvers.demand.history import Matrix
from solvers.demand.observe import LINE
from solvers.purchase.inputs.lines import name_lines
from solvers.purchase.supply.schedule import Timetable


def given_demand(rows: pl.DataFrame, lines: pl.DataFrame, timetable: Timetable) -> Matrix:
    """The user's figures, NaN where there is none. A dated row comes before an undated one."""
    periods = timetable.periods
    given = np.full((lines.height, timetable.forecast), np.nan)
    rows = rows.join(lines.select(LINE).with_row_index("line"), on=LINE, maintain_order="left")
    always = rows.filter(pl.col("date").is_null())
    given[always["line"]] = np.outer(always["units"], periods.open_share[: timetable.forecast])
    period = (pl.col("date") - periods.start).dt.total_days() // periods.length
    dated = rows.with_columns(period=period).filter(period.is_between(0, timetable.forecast - 1))
    # Polars would add a week's days in an order that depends on its threads.
    cells = dated["line"].to_numpy(), dated["period"].to_numpy()
    given[cells] = 0.0
    np.add.at(given, cells, dated["units"].to_numpy())
    return given


def gaps_in_given(given: Matrix, lines: pl.DataFrame, timetable: Timetable) -> list[str]:
    lacking = np.isnan(given)[:, : timetable.covered]
    is_open = timetable.periods.open_days[: timetable.covered] > 0
    absent = np.all(np.isnan(given), axis=1)
    last = timetable.periods.first_day(timetable.covered - 1)
    warnings = []
    if not (unlisted := lines.filter(absent)).is_empty():
        warnings.append(
            f"The demand table has no figure for {name_lines(unlisted)}, so they have no demand."
        )
    if not (partial := lines.filter(np.any(lacking & is_open, axis=1) & ~absent)).is_empty():
        warnings.append(
            f"The demand table lacks some periods up to {last} for {name_lines(partial)}, so they "
            "have no demand then; a row with a blank date stands for all other periods."
        )
    return warnings
