"""The columns and tables that the alliances plan's files share."""

from dataclasses import dataclass

import polars as pl

from schemas.alliances.settings import AllianceSettings
from schemas.errors import name_some
from solvers.alliances.bill import COSTS, Bill
from solvers.alliances.planning.order_calendar import order_calendar
from tasks.publish.files.columns import Column, label_of
from tasks.runtime.job import Job

_SAVING = Column("saving_share", "Saving %", "percent", 1)
ALLIANCES = (
    "alliance",
    Column("orders_per_year", "Orders a year"),
    Column("every_days", "Days apart", decimals=1),
    Column("lines", total=True),
    Column("members", kind="sentence"),
    Column("skus", "Products", "sentence"),
    Column("order_value", "Value of an order"),
)
MEMBERS = (
    "member",
    Column("cost_alone", total=True),
    Column("cost", "Cost together", total=True),
    Column("saving", total=True),
    _SAVING,
    Column("side_payment", total=True),
)
COMPARISON = (
    "member",
    Column("cost", "Together", total=True),
    Column("cost_alone", "Alone", total=True),
    Column("cost_chopra_meindl", "By the rule", total=True),
)
LINE_TERMS = (
    "sku",
    "alliance",
    Column("orders_per_year", "Orders a year"),
    Column("lot_units", "Units per order", decimals=1),
    Column("alliance_lot_units", "With the others", decimals=1),
    Column("price", "List price"),
    "unit_price",
)
CALENDAR = ("date", "alliance", "order", Column("orders_per_year", "Orders a year"), ALLIANCES[-1])
SENSITIVITY = (
    Column("figure", "Assumption"),
    Column("factor", "Times", decimals=1),
    "cost_alone",
    Column("cost", "Cost together"),
    _SAVING,
    "alliances",
    Column("gap", "From the best, at most", "percent", 2),
)


@dataclass(frozen=True)
class AllianceTables:
    """A verified plan, as tables with a row per line, member, alliance, order and variant."""

    lines: pl.DataFrame
    members: pl.DataFrame
    alliances: pl.DataFrame
    calendar: pl.DataFrame
    sensitivity: pl.DataFrame
    """It is empty if no variants were tried."""

    @property
    def totals(self) -> dict[str, float]:
        """The headline figures for summary.json."""
        sums = self.members.select("cost_alone", "cost", "saving", "cost_chopra_meindl").sum()
        money = {name: round(value, 4) + 0.0 for name, value in sums.row(0, named=True).items()}
        return money | {"alliances": self.alliances.height, "lines": self.lines.height}

    @property
    def statements(self) -> pl.DataFrame:
        """Each member's yearly costs, item by item."""
        rows = [
            (member["member"], label_of(cost), member.get(f"{cost}_alone", 0.0), member[cost])
            for member in self.members.iter_rows(named=True)
            for cost in (*COSTS, "side_payment")
        ]
        table = pl.DataFrame(rows, ["member", "item", "alone", "together"], orient="row")
        return table.with_columns(saving=pl.col("alone") - pl.col("together"))


def alliance_tables(
    job: Job[AllianceSettings], bill: Bill, everyone: pl.Series, scenarios: pl.DataFrame
) -> AllianceTables:
    """Build the tables from the bill.

    Members of `everyone` without demand are listed at no cost.
    """
    members = everyone.unique().sort().to_frame()
    members = members.join(bill.members, on="member", how="left", maintain_order="left")
    alone = pl.col("cost_alone")
    share = pl.when(alone > 0).then(1 - pl.col("cost") / alone).alias("saving_share")
    alliances = _alliances(bill.lines)
    start = job.settings.alliances.calendar_start or job.date
    calendar = order_calendar(alliances, job.settings, start).join(
        alliances.select("alliance", "orders_per_year", "order_value"),
        on="alliance",
        maintain_order="left",
    )
    members = members.fill_null(0).with_columns(share)
    return AllianceTables(bill.lines, members, alliances, calendar, scenarios.with_columns(share))


def _alliances(lines: pl.DataFrame) -> pl.DataFrame:
    alliances = lines.group_by("alliance", "orders_per_year", maintain_order=True).agg(
        lines=pl.len(),
        members=pl.col("member").unique().sort(),
        skus=pl.col("sku").unique().sort(),
        order_value=(pl.col("lot_units") * pl.col("unit_price")).sum(),
    )
    named = {n: [name_some(each, 8) for each in alliances[n]] for n in ("members", "skus")}
    return alliances.with_columns(
        *(pl.Series(name, texts) for name, texts in named.items()),
        every_days=365 / pl.col("orders_per_year"),
    )
