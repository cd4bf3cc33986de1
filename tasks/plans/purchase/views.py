"""What the workbook and the report both show of a plan."""

from collections.abc import Iterable

import polars as pl

from schemas.purchase.settings import PurchaseSettings
from solvers.purchase.outcome.tables import Outcome
from solvers.purchase.outcome.todays_order import Addition
from tasks.publish.files.columns import Column
from tasks.runtime.job import Job

_MOST_DECIMALS = 6
_MEASURES = {"units": "units", "pallets": "pallet places", "kg": "weight, kg", "m3": "volume, m³"}
_FULL_BY = {"units": "units", "pallets": "pallets", "kg": "weight", "m3": "volume"}
_NOT_TERMS = (Addition.MINIMUM_ORDER.value, Addition.LATER_CAPACITY.value)
"""These additions happen without any terms from a supplier, and a line's reason explains them."""
SUPPLIER = Column("supplier", optional=True)
ARRIVES = Column("arrival_date", "Arrives")
DELIVERY = (SUPPLIER, "location", ARRIVES, Column("lines", total=True))
REASON = Column("reason", kind="sentence")
TRUCK = (
    "location",
    Column("truck_group", "Truck"),
    Column("date", "Arrives"),
    Column("counted_in", optional=True),
)
TRUCK_FILL = (
    Column("full", kind="fill"),
    Column("min_fill", "Minimum fill", "percent", optional=True),
)
SUPPLIER_ORDER = (
    SUPPLIER,
    "location",
    Column("value", total=True, optional=True),
    Column("min_order_value", "Minimum", optional=True),
    Column("free_freight_above", "Free freight from", optional=True),
    Column("order_cost", total=True, optional=True),
    Column("full", "Truck", kind="percent", optional=True),
    Column("full_by", "Full by", optional=True),
    Column("added_value", "Added", total=True, optional=True),
    Column("added_for", optional=True),
    Column("saved", total=True, optional=True),
)
TRANSFER = (
    *(Column("origin", "From"), Column("destination", "To")),
    *("sku", Column("name", optional=True)),
)
WASTE = (
    Column("stock", decimals=0),
    Column("waste", "Units unsold", decimals=0, total=True),
    Column("waste_cost", "Cost", total=True, optional=True),
    Column("expires", "First expiry"),
)
LEAD_TIMES = (
    SUPPLIER,
    Column("stated_days", "Stated days", decimals=1),
    Column("real_days", "Real days", decimals=1, optional=True),
    Column("spread_days", "Standard deviation", decimals=1, optional=True),
    Column("deliveries", optional=True),
    Column("planned_days", "Days planned with", decimals=1),
)
RUN_OUT = (
    Column("stock", decimals=0),
    "runs_out",
    "earliest_arrival",
    Column("lost", "Units lost", decimals=1, total=True),
    Column("cause", kind="sentence"),
)


def run_outs(job: Job[PurchaseSettings], lines: pl.DataFrame) -> pl.DataFrame:
    """Add when each line first loses sales, if it does, and whether an order could prevent it."""
    losing = pl.col("plan_lost").list.eval(pl.arg_where(pl.element() > 0))
    first, last = losing.list.first(), losing.list.last()
    days_to_wait = (pl.col("earliest_arrival") - job.date).dt.total_days()
    arrives = days_to_wait // job.settings.purchase.period_days
    cause = (
        pl.when(first.is_null())
        .then(None)
        .when("discontinued")
        .then(pl.lit("discontinued"))
        .when(pl.col("supplied_by").is_not_null() & (last >= arrives))
        .then(
            pl.col("limit").fill_null(pl.format("the transfers from {} fall short", "supplied_by"))
        )
        .when(last < arrives)
        .then(pl.lit("before any order can arrive"))
        .when(first < arrives)
        .then(pl.lit("before any order can arrive, and also after"))
        .otherwise(pl.col("limit").fill_null("the planned orders fall short"))
    )
    return lines.with_columns(
        runs_out=pl.col("plan_date").list.get(first),
        lost=pl.col("plan_lost").list.sum(),
        too_late=(first < arrives).fill_null(False),
        cause=cause,
    )


def soonest_first(lines: pl.DataFrame) -> pl.DataFrame:
    """Of the result of `run_outs`, the lines that do."""
    return lines.drop_nulls("runs_out").sort("runs_out", -pl.col("lost"), maintain_order=True)


def expiring(lines: pl.DataFrame) -> pl.DataFrame:
    """Return the lines with stock that will expire unsold, the costliest first."""
    rows = lines.filter(pl.col("waste") >= 0.5)
    return rows.sort("waste_cost", "waste", descending=True, nulls_last=True, maintain_order=True)


def truck_loads(trucks: pl.DataFrame) -> pl.DataFrame:
    """Add how full each truck is. Its measure is named unless all are counted in units."""
    load, measure = pl.col("open_orders") + pl.col("planned"), pl.col("measure")
    return trucks.with_columns(
        load=load,
        full=load / pl.col("capacity"),
        counted_in=pl.when((measure != "units").any()).then(measure.replace(_MEASURES)),
    )


def load_decimals(trucks: pl.DataFrame) -> int:
    """Pallet places and cubic metres are few enough for their fractions to matter."""
    return int(trucks["measure"].is_in(["pallets", "m3"]).any())


def supplier_orders(outcome: Outcome) -> pl.DataFrame:
    """Return each order beside its terms and its fullest truck, or no rows if none has terms."""
    orders, key = outcome.supplier_orders, ("supplier", "location")
    figures = ("min_order_value", "free_freight_above", "order_cost", "added_value", "saved")
    orders = orders.with_columns(pl.col(figures).replace(0, None))
    stated = pl.any_horizontal(pl.col(figures[:3]).is_not_null()).any()
    if not orders.select(stated).item() and additions(outcome).is_empty():
        orders = orders.clear()
    carried = outcome.order_lines.with_columns(
        outcome.lines["truck_group"].gather(outcome.order_lines["line"])
    )
    # A truck is dated by the first day of its period.
    loads = carried.sort("arrival_date").join_asof(
        truck_loads(outcome.trucks).sort("date"),
        left_on="arrival_date",
        right_on="date",
        by=["location", "truck_group"],
        check_sortedness=False,
    )
    fullest = (
        loads.filter(pl.col("full").is_finite())
        .sort("full", "measure")
        .unique(key, keep="last")
        .select(*key, "full", full_by=pl.col("measure").replace(_FULL_BY))
    )
    return orders.join(fullest, on=key, how="left", nulls_equal=True, maintain_order="left")


def additions(outcome: Outcome) -> pl.DataFrame:
    """Return the order lines that were raised above their need for a supplier's or truck's term."""
    raised = outcome.order_lines.filter(~pl.col("added_for").is_in(_NOT_TERMS))
    return raised.sort("supplier", "location", "sku").with_columns(
        pl.col("saved").replace(0, None), added_value=pl.col("added_units") * pl.col("unit_cost")
    )


def deliveries(orders: pl.DataFrame) -> pl.DataFrame:
    by = ("supplier", "location", "arrival_date")
    cost = pl.when(pl.col("cost").is_not_null().any()).then(pl.sum("cost").round(2))
    sums = orders.group_by(by).agg(pl.sum("pallets", "units"), lines=pl.len(), cost=cost)
    return sums.sort(by, nulls_last=True)


def in_pallets(lines: pl.DataFrame) -> bool:
    """Say whether orders are whole pallets. If any are cases or bags, all are shown in units."""
    in_packs = (lines["units_per_pallet"] != 1) & ~lines["on_pallets"].fill_null(False)
    return (
        bool(lines["on_pallets"].any() and lines["pallets"].dtype.is_integer())
        and not in_packs.any()
    )


def decimals_needed(numbers: Iterable[float | None]) -> int:
    """Return the fewest decimals that show all these numbers exactly."""
    texts = (f"{number:.{_MOST_DECIMALS}f}".rstrip("0") for number in set(numbers) if number)
    return max((len(text.partition(".")[2]) for text in texts), default=0)


def units(lines: pl.DataFrame, name: str = "units", label: str = "", total: bool = True) -> Column:
    """Return a column of units, with the decimals that today's quantities have."""
    return Column(name, label, decimals=decimals_needed(lines["units"]), total=total)


def amounts(lines: pl.DataFrame) -> tuple[Column, ...]:
    pallets = [Column("pallets", total=True)] if in_pallets(lines) else []
    return (*pallets, units(lines), Column("cost", total=True, optional=True))


def held_back(lines: pl.DataFrame) -> tuple[pl.DataFrame, tuple[Column, ...]]:
    """Those with the fewest days of stock first."""
    rows = lines.drop_nulls("limit").sort("days_of_stock", nulls_last=True, maintain_order=True)
    if in_pallets(lines):
        needed = Column("needed_pallets", "Needed pallets", total=True)
        return rows, (needed, Column("pallets", "Ordered pallets", total=True), REASON)
    missing = (pl.col("needed_pallets") - pl.col("pallets")) * pl.col("units_per_pallet")
    rows = rows.with_columns(needed_units=(pl.col("units") + missing).round(2))
    needed = units(rows.select(units="needed_units"), "needed_units")
    return rows, (needed, units(lines, label="Ordered units"), REASON)
