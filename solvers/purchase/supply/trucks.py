"""The limits of each truck, from the `trucks` table and the settings."""

import polars as pl

from schemas.purchase.settings import PurchaseOptions

TRUCK = ["location", "truck_group"]
MEASURES = {
    "units": ("max_units", pl.lit(1.0)),
    "pallets": ("max_pallets", 1 / pl.col("units_per_pallet")),
    "kg": ("max_weight_kg", pl.col("weight_kg")),
    "m3": ("max_volume_m3", pl.col("volume_m3")),
}
"""By measure: the truck's column that limits it, and what one unit of a line takes."""
LIMITS = [limit for limit, _ in MEASURES.values()]


def truck_limits(
    lines: pl.DataFrame, trucks: pl.DataFrame, options: PurchaseOptions
) -> pl.DataFrame:
    """Return one sorted row for each location and truck group of the lines that has any limit.

    Limit by limit, a location's own figure comes before a general one, and then the table before
    the settings.
    """
    terms = [*LIMITS, "min_fill"]
    stated = trucks.select(*TRUCK, *terms)
    if options.trucks:
        rows = [
            (name if isinstance(sizes, dict) else None, group, float(size))
            for name, sizes in options.trucks.items()
            for group, size in (sizes if isinstance(sizes, dict) else {name: sizes}).items()
        ]
        in_settings = pl.DataFrame(rows, stated.select(*TRUCK, "max_units").schema, orient="row")
        stated = pl.concat([stated, in_settings], how="diagonal")
    if stated.is_empty():
        return stated
    used = lines.select(TRUCK).drop_nulls().unique()
    general = stated.filter(pl.col("location").is_null()).drop("location")
    fitting = [
        stated.join(used, on=TRUCK, how="semi", maintain_order="left"),
        general.join(used, on="truck_group", maintain_order="left"),
    ]
    limits = (
        pl.concat(fitting, how="diagonal").group_by(TRUCK).agg(pl.col(terms).drop_nulls().first())
    )
    return limits.filter(pl.any_horizontal(pl.col(LIMITS).is_not_null())).sort(TRUCK)
