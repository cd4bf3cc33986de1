"""The recheck of the shipments by SKU."""

import polars as pl

from solvers.clearance.verify.inputs import Inputs, Violations, units_by, violation

_UNITS = pl.col("units")
_LEG = ("reference", "origin", "destination")
_LINE = ("location", "sku")


def check_sizes(inputs: Inputs, shipments: pl.DataFrame, by_sku: pl.DataFrame) -> Violations:
    """Check that each leg's sizes add up to its units, and that no place sends a size it lacks."""
    skus = inputs.products.select("sku", "reference")
    legs = by_sku.join(skus, on="sku", how="left")
    yield from violation(
        legs.filter(_UNITS.le(0) | (_UNITS % 1 != 0) | pl.col("reference").is_null()),
        "A leg is not a whole, positive number of a known SKU",
        "sku",
        *_LEG[1:],
    )
    both = pl.concat(
        [legs.select(*_LEG, "units"), shipments.select(*_LEG, units=-_UNITS)],
        how="vertical_relaxed",
    )
    yield from violation(
        units_by(both, *_LEG).filter(_UNITS.ne(0)),
        "The sizes of a leg do not add up to its units",
        *_LEG,
    )
    # A platform holds nothing and passes on as many as it gets, so this balances its sizes too.
    ends = [
        by_sku.select("sku", location="origin", units=-_UNITS),
        by_sku.select("sku", location="destination", units=_UNITS),
    ]
    drawn = units_by(pl.concat(ends), *_LINE).filter(_UNITS.lt(0))
    held = inputs.held.join(drawn.lazy(), on=_LINE, how="semi").group_by(_LINE).agg(pl.sum("stock"))
    drawn = drawn.join(held.collect(engine="streaming"), on=_LINE, how="left")
    yield from violation(
        drawn.filter(_UNITS + pl.col("stock").fill_null(0) < 0),
        "A location sends more of a size than it has",
        *_LINE,
    )
