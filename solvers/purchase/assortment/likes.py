"""A new SKU or location borrows the history of its `like`, until its own sales take over."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from schemas.table import Tables
from solvers.demand.history import DemandHistory
from solvers.demand.observe import LINE

_TRUST_DAYS = 7
"""After this many days on sale, a line's own level weighs as much as that of its like."""


def borrowers(lines: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Return each line that could borrow from one of these: its `like_location` and `like_sku`.

    The same location's like SKU comes before the same SKU at the like location.
    """
    skus, places = (
        tables[table].select(name, pl.col("like").alias(f"like_{name}"))
        for table, name in (("products", "sku"), ("locations", "location"))
    )
    donors = lines.select(like_location="location", like_sku="sku")
    pairs = [
        donors.join(skus, on="like_sku").with_columns(location="like_location"),
        donors.join(places, on="like_location").with_columns(sku="like_sku"),
        donors.join(skus, on="like_sku").join(places, on="like_location"),
    ]
    return pl.concat(pairs, how="diagonal").unique(LINE, keep="first", maintain_order=True)


def with_borrowed_history(
    history: DemandHistory, tables: Tables, observe: Callable[[pl.DataFrame], DemandHistory]
) -> tuple[DemandHistory, pl.Series]:
    """Fill the time before each borrower's launch, and say from which line, or else null.

    What it borrows is scaled towards its own sales since, so the forecast sees no step.
    """
    names = pl.Series("borrows_from", [None], pl.String).new_from_index(0, history.lines.height)
    if not (tables["products"]["like"].count() or tables["locations"]["like"].count()):
        return history, names
    sold = tables["sales"].lazy().filter(pl.col("units") > 0).select(LINE).unique().collect()
    numbered = history.lines.select(LINE).with_row_index("line")
    pairs = numbered.join(borrowers(sold, tables), on=LINE, maintain_order="left")
    if pairs.is_empty():
        return history, names
    donors = pairs.select(location="like_location", sku="like_sku")
    distinct = donors.unique().sort(LINE)
    donor = donors.join(distinct.with_row_index(), on=LINE, maintain_order="left")["index"]
    lenders = observe(distinct)
    rows, lent = pairs["line"].to_numpy(), lenders.units[donor.to_numpy()]
    own, period = history.units[rows], np.arange(history.units.shape[1])
    has_sold = np.maximum.accumulate(own > 0, axis=1)
    # Days on the shelf before the first sale are days without demand.
    launched = has_sold | (period >= _first_stocked(pairs, tables, history)[:, None])
    own = np.where(has_sold, own, np.where(launched & ~np.isnan(lent), 0.0, np.nan))
    both = ~np.isnan(own) & ~np.isnan(lent)
    usual = np.nansum(lent, axis=1) / np.maximum((~np.isnan(lent)).sum(axis=1), 1)
    prior = np.maximum(usual * _TRUST_DAYS / history.period_days, 1e-9)
    scale = (own.sum(axis=1, where=both) + prior) / (lent.sum(axis=1, where=both) + prior)
    units = history.units.copy()
    units[rows] = np.where(launched, own, lent * scale[:, None])
    is_new = launched.sum(axis=1) * history.period_days < 4 * _TRUST_DAYS
    is_new &= np.any(~launched & (lent > 0), axis=1)
    like = pl.col("like_sku") + pl.when(pl.col("like_location") != pl.col("location")).then(
        " at " + pl.col("like_location")
    ).otherwise(pl.lit(""))
    names = names.scatter(rows[is_new], pairs.filter(is_new).select(like).to_series())
    known = history.known
    if lenders.known:  # The borrowed sales hold the like's promotions, and not the line's own.
        before = (~launched).sum(axis=1)
        known = lenders.known.lent_to(known, donor.to_numpy(), rows, before)
    return replace(history, units=units, known=known), names


def _first_stocked(pairs: pl.DataFrame, tables: Tables, history: DemandHistory) -> np.ndarray:
    """Return the first whole period in which each line had stock, or else one past the history."""
    held = tables["stock_history"].filter(pl.col("units") > 0).join(pairs, on=LINE, how="semi")
    first = pairs.join(held.group_by(LINE).agg(pl.min("date")), LINE, "left", maintain_order="left")
    period = ((pl.col("date") - history.start).dt.total_days() / history.period_days).ceil()
    return first.select(period.fill_null(history.units.shape[1])).to_series().to_numpy()
