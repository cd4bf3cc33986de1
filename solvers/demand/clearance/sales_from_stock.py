"""What the stores would sell of the stock they hold now, if nothing were shipped."""

import polars as pl
from scipy.special import gammainc

from schemas.clearance.tables import COUNTRY_KEY
from solvers.clearance.arrays import Floats
from solvers.clearance.frames import exact_sum


def expected_sales(stock: Floats, mean: Floats, overdispersion: Floats | float) -> Floats:
    """Return E[min(stock, demand)] for gamma-distributed demand with this mean.

    Its variance is `mean + overdispersion * mean ** 2`.
    """
    scale = 1 + overdispersion * mean
    shape, limit = mean / scale, stock / scale
    sales: Floats = mean * gammainc(shape + 1, limit) + stock * (1 - gammainc(shape, limit))
    return sales


def sales_from_stock(store_stock: pl.DataFrame, demand: pl.DataFrame) -> pl.DataFrame:
    """Add `from_stock`, the expected sales, to the `demand` of each country and cluster.

    `store_stock` comes from `EstimateDetails`.
    """
    coded = demand.select(pl.col(COUNTRY_KEY).cast(pl.Categorical), "demand").with_row_index("row")
    lines = store_stock.join(coded, on=COUNTRY_KEY).with_columns(
        mean=pl.col("demand") * pl.col("part")
    )
    lines = lines.filter(pl.col("mean") > 0)
    sales = expected_sales(*(column.to_numpy() for column in lines["stock", "mean", "extra"]))
    sums = (
        lines.select("row", from_stock=sales).group_by("row").agg(exact_sum(pl.col("from_stock")))
    )
    rows = demand.with_row_index("row").join(sums, on="row", how="left", maintain_order="left")
    return rows.drop("row").with_columns(pl.col("from_stock").fill_null(0).round(3))
