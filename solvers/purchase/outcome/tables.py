"""A solved plan as the tables that are published and shown."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from datetime import date

import numpy as np
import polars as pl

from schemas.errors import count, name_some
from solvers.demand.observe import LINE
from solvers.purchase.inputs.list_columns import as_lists, as_matrix
from solvers.purchase.inputs.outlook import Outlook
from solvers.purchase.inventory import Projection, arrivals, within
from solvers.purchase.network.lanes import surplus_warnings
from solvers.purchase.outcome.explain import Explainer, Reason
from solvers.purchase.outcome.judgement import list_lines_left_to_run_out, order_warnings
from solvers.purchase.outcome.todays_order import TodaysOrder
from solvers.purchase.outcome.transfers import (
    TRANSFER_COLUMNS,
    overdrawn_centres,
    short_dated_transfers,
    todays_transfers,
    with_supplied_lines,
)
from solvers.purchase.outcome.waste import expected_waste, waste_warnings
from solvers.purchase.problem import Floats, Plan, PurchaseProblem
from solvers.purchase.resources import ResourceUse
from solvers.purchase.supply.lead_times import lead_times_by_supplier
from solvers.purchase.uncertainty import risk

_DECIMALS = 6
_NOISE = 1e-6
_KINDS = {"arrivals": "truck", "spending": "budget", "stock": "depot"}

SUPPLIER_ORDERS = pl.Schema(
    {
        "supplier": pl.String,
        "location": pl.String,
        "lines": pl.Int64,
        "value": pl.Float64,  # Of the goods. It is null if no line has a cost.
        "min_order_value": pl.Float64,
        "free_freight_above": pl.Float64,
        "order_cost": pl.Float64,  # What is charged, so 0 with free freight.
        "added_units": pl.Float64,  # Beyond what the lines need.
        "added_value": pl.Float64,
        "added_for": pl.String,  # The `Addition` that accounts for most of that value.
        "saved": pl.Float64,  # In price breaks, price rises and freight, before holding.
    }
)
RESOURCE_USE = pl.Schema(
    {
        "kind": pl.String,  # "truck", "budget" or "depot".
        "location": pl.String,
        "truck_group": pl.String,
        "measure": pl.String,  # "units", "pallets", "kg", "m3", "money" or "pallets held".
        "date": pl.Date,
        "period": pl.Int64,
        "capacity": pl.Float64,
        "min_fill": pl.Float64,
        "open_orders": pl.Float64,
        "fixed": pl.Float64,  # Overrides. In a depot, also the stock and the open orders.
        "planned": pl.Float64,  # All but `open_orders`, so `fixed` is a part of it.
        "carries_today": pl.Boolean,  # Whether an order placed today could use it.
    }
)


@dataclass(frozen=True)
class Outcome:
    lines: pl.DataFrame
    """Every planned line with today's order from all suppliers, and lists of its periods ahead.
    A line that is `supplied_by` a location has today's transfer in place of an order."""
    order_lines: pl.DataFrame
    """One row for each line and supplier ordered today: the columns of `orders`, the number of its
    `line`, its offer's `supplier_sku`, `order_multiple` and `pallet_units`, the `unit_cost` paid,
    and its `added_units`, `added_for` and `saved`, as in `SUPPLIER_ORDERS`."""
    supplier_orders: pl.DataFrame
    """One row for each supplier and location ordered today, as `SUPPLIER_ORDERS` lays out."""
    resource_use: pl.DataFrame
    """One row for each resource and period, as `RESOURCE_USE` lays out."""
    transfer_lines: pl.DataFrame
    """One row for each transfer that leaves today, as `todays_transfers` gives them."""
    lead_times: pl.DataFrame
    """One row for each supplier whose lead time is learnt or varies."""
    warnings: list[str]

    @classmethod
    def table_names(cls) -> list[str]:
        """Return the names of the fields that are tables."""
        return [field.name for field in fields(cls) if field.name != "warnings"]

    @property
    def orders(self) -> pl.DataFrame:
        names = ["name", "supplier", "pallets", "units", "cost", "arrival_date", "reason"]
        return self.order_lines.select(*LINE, *names)

    @property
    def transfers(self) -> pl.DataFrame:
        return self.transfer_lines.select(TRANSFER_COLUMNS)

    @property
    def trucks(self) -> pl.DataFrame:
        """Return each truck in each period, in the measure in which it is fullest."""
        full = ((pl.col("open_orders") + pl.col("planned")) / pl.col("capacity")).fill_nan(0)
        truck = ("location", "truck_group", "period")
        loads = self.resource_use.filter(kind="truck").sort(*truck, -full, maintain_order=True)
        return loads.unique(truck, keep="first", maintain_order=True)

    @property
    def held_back(self) -> pl.DataFrame:
        """Return the lines that get less than they need, or nothing."""
        names = ["name", "needed_pallets", "pallets", "reason"]
        return self.lines.filter(pl.col("limit").is_not_null()).select(*LINE, *names)

    @property
    def plan(self) -> pl.DataFrame:
        columns = {
            name.removeprefix("plan_"): name for name in self.lines.columns if "plan_" in name
        }
        return self.lines.select(*LINE, **columns).explode(list(columns))

    @property
    def totals(self) -> dict[str, float]:
        orders = self.orders
        lost, shortfall = (
            self.lines[name].explode().sum() for name in ("plan_lost", "plan_shortfall")
        )
        return {
            "pallets": round(orders.select(pl.sum("pallets")).item(), _DECIMALS),
            "units": round(orders.select(pl.sum("units")).item(), _DECIMALS),
            "cost": round(float(orders["cost"].sum()), 2),
            "lines": orders.height,
            "lost_units": round(float(lost), 3),
            "shortfall_units": round(float(shortfall), 3),
            "transfer_units": round(float(self.transfer_lines["units"].sum()), _DECIMALS),
            "waste_units": round(float(self.lines["waste"].sum()), 3),
            "waste_cost": round(float(self.lines["waste_cost"].sum()), 2),
        }


def describe_outcome(
    outlook: Outlook, problem: PurchaseProblem, plan: Plan, shortages: pl.DataFrame
) -> Outcome:
    """Return the tables of a plan, with the reason for each line and the warnings.

    `shortages` are those of the supplied lines.
    """
    resources, timetable = ResourceUse(problem), outlook.timetable
    today = TodaysOrder(outlook, problem, plan, resources)
    by_line = np.bincount(today.line, today.units * today.arrives_first, outlook.lines.height)
    first_units = by_line.astype(np.float64)
    aided = unaided = risk(outlook.distribution(), outlook.supply(), first_units)
    if outlook.options.target != "cover":
        unaided = risk(outlook.distribution(), outlook.supply(), 0 * first_units)
    explainer = Explainer(today, resources, aided, unaided)
    slots = _todays_slots(today, [explainer.explain(row) for row in range(len(today.slot))])

    lines = _with_todays_order(outlook, slots, explainer).with_columns(
        earliest_arrival=_earliest_arrivals(outlook, problem),
        days_of_stock=pl.Series(explainer.days_of_stock).replace(np.inf, None),
        chance_of_running_out=aided.chance_of_running_out,
        chance_before_arrival=aided.chance_before_arrival,
        **_periods_ahead(outlook, problem, plan, today.path),
        **expected_waste(outlook),
        **_net_requirement(outlook, today.path),
    )
    transfers = todays_transfers(outlook, shortages, explainer.positions_of_receivers())
    turn = within(timetable.first_arrival, timetable.next_arrival, problem.periods)
    lost = today.path.lost.sum(axis=1, where=turn)
    lines = list_lines_left_to_run_out(lines, outlook.free_today, lost, outlook.options)
    lines = with_supplied_lines(
        lines.cast({"needed_pallets": slots["pallets"].dtype}), transfers, shortages
    )
    order_lines = slots.filter(pl.col("units") > 0).drop("needed_pallets", "limit")
    supplier_orders = _supplier_orders(today, order_lines)
    resource_use = _resource_use(outlook, resources, plan)
    warnings = [
        *_limits_passed(resource_use),
        *_under_the_minimum(supplier_orders),
        *order_warnings(lines, outlook.options, outlook.periods.start),
        *_doubtful_overrides(outlook),
        *overdrawn_centres(outlook),
        *short_dated_transfers(outlook),
        *waste_warnings(lines),
        *surplus_warnings(outlook, order_lines),
    ]
    lead_times = lead_times_by_supplier(outlook.offers)
    return Outcome(
        lines,
        order_lines.drop("order"),
        supplier_orders,
        resource_use,
        transfers,
        lead_times,
        warnings,
    )


def _counted(amounts: Floats, steps: Floats) -> pl.Series:
    """Return a column of whole numbers if every step that it can take is whole."""
    column = pl.Series(amounts.round(_DECIMALS) + 0.0)
    return column.cast(pl.Int64) if (steps.round(9) % 1 == 0).all() else column


def _dates(start: date, days: np.ndarray) -> pl.Series:
    return pl.Series(np.datetime64(start) + days)


def _todays_slots(today: TodaysOrder, reasons: list[Reason]) -> pl.DataFrame:
    """Return a row for each of today's slots, whether it orders or not."""
    outlook, offer = today.outlook, today.slots.offer
    multiples = outlook.price_list.multiple
    pallets = multiples / outlook.offers["pallet_units"].to_numpy()
    known = ~np.isnan(outlook.quotes.prices[today.slot, 0])
    price = pl.Series(np.where(known, today.price, np.nan), nan_to_null=True)
    return pl.DataFrame(
        {
            "line": today.line,
            "order": today.order,
            **outlook.lines.select(*LINE, "name")[today.line].to_dict(),
            **outlook.offers.select("supplier", "supplier_sku", "order_multiple", "pallet_units")[
                offer
            ].to_dict(),
            "pallets": _counted(today.size * pallets[offer], pallets),
            "needed_pallets": _counted(today.needed * pallets[offer], pallets),
            "units": _counted(today.units, multiples),
            "unit_cost": price,
            "cost": (price * today.units).round(2),
            "arrival_date": _dates(
                outlook.periods.start, outlook.timetable.arrival_days(offer, 0 * offer)
            ),
            "added_units": _counted(today.added_units, multiples),
            "added_for": pl.Series(
                [each and each.value for each in today.addition], dtype=pl.String
            ),
            "saved": today.saved.round(2),
            "reason": pl.Series([reason.text for reason in reasons], dtype=pl.String),
            "limit": pl.Series([reason.limit for reason in reasons], dtype=pl.String),
        }
    )


def _with_todays_order(outlook: Outlook, slots: pl.DataFrame, explainer: Explainer) -> pl.DataFrame:
    """Add up each line's slots. Its reason is that of one held back, or else of the first due."""
    ranked = slots.sort(
        "line", pl.col("limit").is_null(), pl.col("units") == 0, "arrival_date", maintain_order=True
    )
    by_line = ranked.group_by("line").agg(
        pl.sum("units", "pallets", "needed_pallets"),
        pl.first("arrival_date", "reason", "limit"),
        # Another supplier's order does not make up for the one that is held back.
        is_unordered=pl.first("units") == 0,
        cost=pl.when(pl.col("cost").is_not_null().any()).then(pl.sum("cost").round(2)),
        source=pl.col("supplier").filter(pl.col("units") > 0).first(),
    )
    numbered = outlook.lines.drop("offers").with_row_index("line").cast({"line": pl.Int64})
    lines = numbered.join(by_line, on="line", how="left", maintain_order="left")
    shut = lines["reason"].is_null().arg_true()
    reasons = lines["reason"].scatter(shut, [explainer.explain_no_chance(at).text for at in shut])
    return lines.with_columns(
        pl.col("units", "pallets", "needed_pallets").fill_null(0).round(_DECIMALS),
        reason=reasons,
        supplier=pl.coalesce("source", "supplier"),
        cost=pl.coalesce(
            "cost", pl.when(pl.col("supplied_by").is_null()).then(pl.col("unit_cost") * 0)
        ),
    ).drop("line", "source")


def _supplier_orders(today: TodaysOrder, order_lines: pl.DataFrame) -> pl.DataFrame:
    terms = today.outlook.offers.select("min_order_value", "free_freight_above")
    terms = terms[today.slots.offer[today.order_row]].with_columns(
        order=np.arange(len(today.order_row)),
        order_cost=today.order_cost,
        freight=today.freight_saved,
    )
    added = pl.col("added_units") * pl.col("unit_cost")
    weight = added.fill_null(pl.col("added_units")).sum().over("order", "added_for")
    orders = (
        order_lines.with_columns(weight=weight)
        .group_by("order", maintain_order=True)
        .agg(
            pl.first("supplier", "location"),
            pl.sum("added_units", "saved"),
            lines=pl.len(),
            value=pl.when(pl.col("cost").is_not_null().any()).then(pl.sum("cost").round(2)),
            added_value=added.sum().round(2),
            added_for=pl.col("added_for").get(pl.col("weight").arg_max()),
        )
    )
    orders = orders.join(terms, on="order").with_columns(
        (pl.col("saved") + pl.col("freight")).round(2)
    )
    return (
        orders.select(*SUPPLIER_ORDERS)
        .cast(SUPPLIER_ORDERS)
        .sort("supplier", "location", nulls_last=True)
    )


def _resource_use(outlook: Outlook, resources: ResourceUse, plan: Plan) -> pl.DataFrame:
    problem, (number, periods) = resources.problem, resources.shape
    fills = {at: each.min_fill for each in problem.vehicles for at in each.resources}
    groups = outlook.lines["truck_group"]
    names = pl.DataFrame(
        [
            (
                *(_KINDS[each.basis], each.location),
                groups[int(outlook.offer_line[each.offers[0]])]
                if each.basis == "arrivals"
                else None,
                *(each.measure, fills.get(at)),
            )
            for at, each in enumerate(problem.resources)
        ],
        {
            name: RESOURCE_USE[name]
            for name in ("kind", "location", "truck_group", "measure", "min_fill")
        },
        orient="row",
    )
    period, today = np.tile(np.arange(periods), number), (problem.slots.placed == 0) * 1.0
    rows = names[np.repeat(np.arange(number), periods)].with_columns(
        date=_dates(outlook.periods.start, period * outlook.periods.length),
        period=period,
        capacity=resources.capacity.ravel(),
        open_orders=resources.booked.ravel().round(_DECIMALS),
        fixed=(resources.committed - resources.booked).ravel().round(_DECIMALS),
        planned=resources.of(plan).ravel().round(_DECIMALS),
        carries_today=today @ (resources.per_multiple + resources.per_value) > 0,
    )
    return rows.select(*RESOURCE_USE).cast(RESOURCE_USE)


def _earliest_arrivals(outlook: Outlook, problem: PurchaseProblem) -> pl.Series:
    """Return when an order placed at the first chance arrives, which need not be today's."""
    timetable = outlook.timetable
    days = np.full(outlook.lines.height, np.iinfo(np.int32).max)
    by_chance = timetable.arrival_days(timetable.chance_offer, timetable.chance_placed)
    np.minimum.at(days, problem.offers.line[timetable.chance_offer], by_chance)
    return _dates(outlook.periods.start, days).set(outlook.lines["discontinued"], None)


def _net_requirement(outlook: Outlook, path: Projection) -> dict[str, Floats | pl.Series]:
    """Return the sums behind each line's need, up to the eve of the delivery after today's."""
    timetable, known, own = outlook.timetable, outlook.availability, np.arange(outlook.shape[0])
    until, last = (
        within(0 * own, timetable.next_arrival, outlook.shape[1]),
        timetable.next_arrival - 1,
    )
    arriving = outlook.all_receipts.copy()
    drawn = outlook.transfers.filter(
        pl.col("kind") != "surplus", pl.col("arrives") < outlook.shape[1]
    )
    np.subtract.at(
        arriving, (drawn["line"].to_numpy(), drawn["arrives"].to_numpy()), drawn["units"].to_numpy()
    )
    return {
        "need_until": _dates(outlook.periods.start, (last + 1) * outlook.periods.length - 1),
        "need_demand": outlook.forecast.sum(axis=1, where=until) + outlook.moved_out,
        "need_target": outlook.target[own, last],
        "need_lost": path.lost.sum(
            axis=1, where=within(0 * own, timetable.first_arrival, path.lost.shape[1])
        ),
        "need_expiring": known.expired.sum(axis=1, where=until) + known.doomed[own, last],
        "need_coming": arriving.sum(axis=1, where=until),
    }


def _periods_ahead(
    outlook: Outlook, problem: PurchaseProblem, plan: Plan, path: Projection
) -> dict[str, pl.Expr]:
    spread, lines = outlook.distribution(), problem.lines
    spread = replace(spread, mean=outlook.demand, variance=spread.variance[:, : problem.periods])
    placed = np.zeros_like(outlook.demand)
    np.add.at(placed, (problem.slot_line, problem.slots.placed), plan * problem.slot_multiple)
    known, timetable, shown = outlook.availability, outlook.timetable, np.s_[:, : problem.periods]
    start = np.where(outlook.is_supplied, timetable.first_arrival, lines.start)
    stop = np.where(outlook.is_supplied, timetable.last + 1, lines.stop)
    counted = within(start, stop, problem.periods)
    moved = np.outer(outlook.moved_out, np.arange(problem.periods) == 0)
    lift = as_matrix(outlook.lines["lift"])[shown]
    matrices = {
        "demand": outlook.demand + moved,
        "order_units": placed,
        "stock": path.stock + known.doomed[shown],
        "shortfall": (outlook.target - path.stock).clip(0) * counted,
        "lost": path.lost,
        "received": outlook.all_receipts[shown] + arrivals(problem, plan),
        "target": outlook.target,
        "demand_low": spread.quantile(0.1) + moved,
        "demand_high": spread.quantile(0.9) + moved,
        "expired": known.expired[shown],
        "transferred": outlook.shipments[shown] + moved,
        "baseline": outlook.demand + moved - lift,
        "lift": lift,
    }
    length = pl.Series(outlook.timetable.last + 1)
    days = [outlook.periods.first_day(period) for period in range(problem.periods)]
    lists = {"plan_date": pl.Series([days]).new_from_index(0, len(length))}
    # Adding zero turns -0.0 into 0.0.
    lists |= {f"plan_{name}": as_lists(m.round(_DECIMALS) + 0.0) for name, m in matrices.items()}
    kind = _counted(np.zeros(0), problem.offers.multiple).dtype
    lists["plan_order_units"] = lists["plan_order_units"].cast(pl.List(kind))
    return {name: pl.lit(values).list.head(pl.lit(length)) for name, values in lists.items()}


def _limits_passed(resource_use: pl.DataFrame) -> Iterator[str]:
    """Commitments stand even where they alone pass a limit. A depot is named only once."""
    committed = pl.col("open_orders") + pl.col("fixed")
    passed = resource_use.with_columns(load=committed).filter(
        committed > pl.col("capacity") + _NOISE
    )
    once = (pl.col("kind") != "depot") | pl.struct("kind", "location").is_first_distinct()
    for row in passed.filter(once).iter_rows(named=True):
        load, day, capacity = row["load"], row["date"], row["capacity"]
        if row["kind"] == "truck":
            unit = row["measure"].removesuffix("s")
            amount = count(load, unit) if unit != row["measure"] else f"{load:,g} {unit}"
            what = (
                f"Open orders and overrides alone put {amount} on the {row['truck_group']} truck "
                f"to {row['location']} on {day}, which takes {capacity:,g}"
            )
        elif row["kind"] == "depot":
            what = (
                f"Stock, open orders and overrides alone fill {count(load, 'pallet')} at "
                f"{row['location']} on {day}, above its capacity of {capacity:,g}"
            )
        else:
            what = (
                f"The overrides of {day} alone cost {load:,.2f}, "
                f"above the budget of {capacity:,.2f}"
            )
        yield f"{what}; they stand, and nothing is added."


def _under_the_minimum(orders: pl.DataFrame) -> Iterator[str]:
    for row in orders.filter(
        pl.col("value") < pl.col("min_order_value") - 0.005 * pl.col("lines")
    ).to_dicts():
        yield (
            f"The overrides for {row['supplier']} at {row['location']} come to "
            f"{row['value']:,.2f}, under its min_order_value of {row['min_order_value']:,.2f}; "
            "they stand."
        )


def _doubtful_overrides(outlook: Outlook) -> Iterator[str]:
    today = pl.concat([outlook.overrides, outlook.transfer_overrides]).filter(period=0)
    ordering = today.filter(pl.col("size") > 0)
    gone = outlook.lines[ordering["line"]].filter("discontinued")["sku"].unique().sort()
    if not gone.is_empty():
        yield f"An override orders {name_some(gone)}, although discontinued."
    stated = today.unique(["file", "row"], keep="first", maintain_order=True)
    for row in stated.to_dicts():
        place, units = f"{row['file']}, row {row['row']}", row["size"] * row["order_multiple"]
        if (
            None not in (row["pallets"], row["units"])
            and abs(row["units"] - row["asked_units"]) > _NOISE
        ):
            yield f"{place}: The pallets and the units disagree, so the pallets stand."
        if units > row["asked_units"] + _NOISE:
            yield (
                f"{place}: {row['asked_units']:g} units of {row['sku']} are rounded up to "
                f"{units:g}, a multiple of {row['order_multiple']:g}."
            )
        if row["supplier"] not in (None, row["source"]):
            yield (
                f"{place}: {row['supplier']!r} does not supply {row['sku']}, so the override is "
                "for its main supplier."
            )
