"""The Pandera value checks that tables share. Each `error` completes 'It must be ...'."""

import pandera.polars as pa
import polars as pl

POSITIVE = pa.Check.gt(0, error="above 0")
NOT_NEGATIVE = pa.Check.ge(0, error="0 or more")
SHARE = pa.Check.in_range(
    0, 1, include_min=False, include_max=False, error="between 0 and 1, such as 0.95"
)
WHOLE = pa.Check(
    lambda data: data.lazyframe.select(pl.col(data.key) % 1 == 0), error="a whole number"
)


def at_least(limit: float) -> pa.Check:
    return pa.Check.ge(limit, error=f"at least {limit:,}")


def at_most(limit: float) -> pa.Check:
    return pa.Check.le(limit, error=f"at most {limit:,}")


LARGEST_FIGURE = 10**12
"""Of a cost or a demand. Beyond it, a barcode has slipped into the column."""
AMOUNT = (NOT_NEGATIVE, at_most(LARGEST_FIGURE))


def matches(pattern: str, meaning: str) -> pa.Check:
    """The whole text, once in lower case, fits the pattern."""
    # With (?i), "ſtore" would pass for "store" and be no known word afterwards.
    return pa.Check(
        lambda data: data.lazyframe.select(
            pl.col(data.key).str.to_lowercase().str.contains(f"^(?:{pattern})$")
        ),
        error=meaning,
    )
