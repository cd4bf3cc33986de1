"""The columns and derived tables that the shelf's workbook and report share."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl
import polars.selectors as cs

from solvers.shelf.planning.tables import ShelfTables
from solvers.solution import Quality
from tasks.publish.files.columns import Column
from tasks.publish.wording import within
from tasks.runtime.bundle import Bundle

PRODUCT = ("sku", Column("name", optional=True), "segment", "brand", "size")
LISTED = (
    *PRODUCT,
    Column("current_facings", "Facings today", total=True, optional=True),
    Column("facings", total=True),
    Column("demand", "Units a day", decimals=1, total=True),
    Column("inherited_demand", "Inherited", decimals=1, total=True),
    Column("backroom_units", "In the backroom", decimals=0, total=True),
    Column("profit", "Daily profit", total=True),
)
DELISTED = (
    *PRODUCT,
    "margin",
    Column("base_demand", total=True),
    Column("kept", total=True),
    Column("lost", total=True),
    Column("goes_to", kind="sentence"),
)
COMPARISON = (
    "shelf",
    "listed",
    "own_margin",
    Column("inherited_margin", "Inherited"),
    Column("bonus_margin", "Eye level"),
    "holding_cost",
    Column("profit", "Daily profit"),
    Column("gain", "The plan's gain"),
)
SENSITIVITY = (
    Column("setting", "Assumption"),
    Column("value", decimals=3),
    Column("profit", "Daily profit"),
    Column("change", kind="percent", decimals=1),
    "listed",
    "facings_moved",
    Column("note", kind="sentence", optional=True),
)
_NAMED_SUBSTITUTES = 3
_SENSITIVITY_SCHEMA = {
    "setting": pl.String,
    "value": pl.Float64,
    "profit": pl.Float64,
    "change": pl.Float64,
    "listed": pl.Int64,
    "facings_moved": pl.Int64,
    "gap": pl.Float64,
    "note": pl.String,
}


def listed(plan: ShelfTables) -> pl.DataFrame:
    """Return the listed products in their order on the shelf, from left to right."""
    order = plan.planogram.select("sku").unique(maintain_order=True)
    return order.join(plan.facings, on="sku", maintain_order="left")


def delisted(plan: ShelfTables) -> pl.DataFrame:
    """Return the delisted products, with the demand that is kept or lost and where it goes."""
    flows = plan.substitution.sort("units", "to_sku", descending=[True, False])
    substitutes = flows.group_by("sku").agg("to_sku", "units")
    goes_to = {sku: _name_substitutes(skus, units) for sku, skus, units in substitutes.iter_rows()}
    return (
        plan.facings.filter(pl.col("facings") == 0)
        .join(substitutes, on="sku", how="left", maintain_order="left")
        .with_columns(kept=pl.col("units").list.sum().fill_null(0))
        .with_columns(
            lost=pl.col("base_demand") - pl.col("kept"),
            goes_to=pl.col("sku").replace_strict(
                goes_to, default="nothing", return_dtype=pl.String
            ),
        )
    )


@dataclass(frozen=True)
class VariantResult(Bundle):
    """The table `facings` of the plan that one other value of a setting gives."""

    setting: str
    value: float
    quality: Quality | None
    """None if there is no such plan. Then `failure` says why."""
    failure: str | None = None


def sensitivity_table(
    plan: ShelfTables, quality: Quality, tried: Sequence[VariantResult]
) -> pl.DataFrame:
    """Compare each variant's profit and facings with the plan's."""
    rows = []
    for trial in tried:
        row: dict[str, object] = {
            "setting": trial.setting,
            "value": trial.value,
            "note": trial.failure,
        }
        if found := trial.quality:
            row["profit"], row["gap"] = found.objective, found.gap
            facings = trial.table("facings")["facings"]
            row["listed"] = (facings > 0).sum()
            row["facings_moved"] = (facings - plan.facings["facings"]).clip(0).sum()
            if quality.objective:
                row["change"] = (found.objective - quality.objective) / abs(quality.objective)
            if found.gap:
                row["note"] = within(found.gap)
        rows.append(row)
    return pl.DataFrame(rows, _SENSITIVITY_SCHEMA).with_columns(cs.float().round(6) + 0.0)


def _name_substitutes(skus: list[str], units: list[float]) -> str:
    named = [f"{sku} ({n:,.2f})" for sku, n in zip(skus[:_NAMED_SUBSTITUTES], units, strict=False)]
    rest = units[_NAMED_SUBSTITUTES:]
    return ", ".join(named) + (f" and {len(rest)} more ({sum(rest):,.2f})" if rest else "")
