"""A solved plan as the tables that are published."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import polars as pl

from schemas.errors import count, name_some
from solvers.demand.observe import LINE
from solvers.purchase.planning.effects import Effects
from solvers.purchase.planning.judgement import list_lines_left_to_run_out, order_warnings
from solvers.purchase.planning.lists import as_lists
from solvers.purchase.planning.outlook import Outlook
from solvers.purchase.planning.reasons import Explainer
from solvers.purchase.problem import PurchaseProblem, PurchaseResult

_DECIMALS = 6
_NOISE = 1e-6


@dataclass(frozen=True)
class Outcome:
    lines: pl.DataFrame
    """Every planned line with today's order, its reason, and lists of its periods ahead."""
    trucks: pl.DataFrame
    warnings: list[str]

    @property
    def orders(self) -> pl.DataFrame:
        names = ["name", "supplier", "pallets", "units", "cost", "arrival_date", "reason"]
        return self.lines.filter(pl.col("pallets") > 0).select(*LINE, *names)

    @property
    def held_back(self) -> pl.DataFrame:
        """Lines that get less than they need, or nothing."""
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
        orders, plan = self.orders, self.plan
        return {
            "pallets": int(orders["pallets"].sum()),
            "units": int(orders["units"].sum()),
            "cost": round(float(orders["cost"].sum()), 2),
            "lines": orders.height,
            "lost_units": round(float(plan["lost"].sum()), 3),
            "shortfall_units": round(float(plan["shortfall"].sum()), 3),
        }


def describe_outcome(outlook: Outlook, problem: PurchaseProblem, result: PurchaseResult) -> Outcome:
    effects = Effects(outlook, problem, result)
    explainer = Explainer(effects)
    reasons = [explainer.explain(at) for at in range(outlook.lines.height)]
    start, timetable = outlook.periods.start, outlook.timetable
    arrivals = {
        lead: start + timedelta(timetable.arrival_day(0, lead))
        for lead in outlook.lines["lead_time_days"].unique()
    }
    lines = outlook.lines.with_columns(
        units=pl.Series(effects.placed[:, 0]).cast(pl.Int64),
        arrival_date=pl.col("lead_time_days").replace_strict(arrivals, return_dtype=pl.Date),
        earliest_arrival=_earliest_arrivals(outlook),
        days_of_stock=pl.Series(explainer.days_of_stock).replace(np.inf, None),
        reason=pl.Series([reason.text for reason in reasons]),
        needed_pallets=pl.Series([reason.needed_pallets for reason in reasons]),
        limit=pl.Series([reason.limit for reason in reasons], dtype=pl.String),
        chance_of_running_out=effects.risk.chance_of_running_out,
        chance_before_arrival=effects.risk.chance_before_arrival,
        **_periods_ahead(effects),
    ).with_columns(
        pallets=pl.col("units") // pl.col("units_per_pallet"),
        cost=(pl.col("units") * pl.col("unit_cost")).round(2),
    )
    trucks = effects.trucks()
    lost = _lost_between_arrivals(effects)
    lines = list_lines_left_to_run_out(lines, outlook.free_today, lost, outlook.options)
    doubts = order_warnings(lines, outlook.options, start)
    warnings = [*_limits_passed(effects, trucks), *doubts, *_fixed(outlook)]
    return Outcome(lines, trucks, warnings)


def _lost_between_arrivals(effects: Effects) -> np.ndarray:
    """The units that each line loses from its first order's arrival to the eve of the next."""
    supply, periods = effects.outlook.supply(), np.arange(effects.lost.shape[1])
    served = (periods >= supply.arrival[:, None]) & (periods < supply.next_arrival[:, None])
    return np.asarray(effects.lost.sum(axis=1, where=served))


def _earliest_arrivals(outlook: Outlook) -> pl.Series:
    """Of an order placed at the first chance, which need not be today."""
    timetable, terms = outlook.timetable, outlook.lines.select("lead_time_days", "discontinued")
    start = outlook.periods.start
    days = [
        None if gone else start + timedelta(timetable.arrival_day(schedule.placed[0], lead))
        for schedule, (lead, gone) in zip(timetable.schedules, terms.rows(), strict=True)
    ]
    return pl.Series(days, dtype=pl.Date)


def _periods_ahead(effects: Effects) -> dict[str, pl.Expr]:
    outlook = effects.outlook
    spread = outlook.distribution()
    spread = replace(
        spread, mean=outlook.demand, variance=spread.variance[:, : outlook.demand.shape[1]]
    )
    matrices = {
        "demand": outlook.demand,
        "order_units": effects.placed,
        "stock": effects.stock,
        "shortfall": effects.shortfall,
        "lost": effects.lost,
        "received": outlook.receipts + effects.arriving,
        "target": outlook.target,
        "demand_low": spread.quantile(0.1),
        "demand_high": spread.quantile(0.9),
    }
    length = pl.Series(effects.modelled.sum(axis=1))
    days = [outlook.periods.first_day(period) for period in range(outlook.demand.shape[1])]
    lists = {"plan_date": pl.Series([days]).new_from_index(0, len(length))}
    # Adding zero turns -0.0 into 0.0.
    lists |= {f"plan_{name}": as_lists(m.round(_DECIMALS) + 0.0) for name, m in matrices.items()}
    lists["plan_order_units"] = lists["plan_order_units"].cast(pl.List(pl.Int64))
    return {name: pl.lit(values).list.head(pl.lit(length)) for name, values in lists.items()}


def _limits_passed(effects: Effects, trucks: pl.DataFrame) -> Iterator[str]:
    """Commitments stand even where they alone pass a limit."""
    outlook = effects.outlook
    committed = pl.col("open_orders") + pl.col("fixed")
    overloaded = trucks.with_columns(load=committed).filter(committed > pl.col("capacity") + _NOISE)
    for truck in overloaded.iter_rows(named=True):
        yield (
            f"Open orders and overrides alone put {count(truck['load'], 'unit')} on the "
            f"{truck['truck_group']} truck to {truck['location']} on {truck['date']}, which takes "
            f"{truck['capacity']:,g}; they stand, and nothing is added."
        )
    for location, held in effects.pallets_held(effects.fixed_arriving).items():
        for period in np.flatnonzero(held > outlook.capacity[location] + _NOISE)[:1].tolist():
            yield (
                f"Stock, open orders and overrides alone fill {count(held[period], 'pallet')} at "
                f"{location} on {outlook.periods.first_day(period)}, above its capacity of "
                f"{outlook.capacity[location]:,g}; they stand, and nothing is added."
            )
    if (budget := outlook.options.budget) is not None:
        spending = effects.spending(effects.fixed_placed)
        for period in np.flatnonzero(spending > budget + _NOISE).tolist():
            yield (
                f"The overrides of {outlook.periods.first_day(period)} alone cost "
                f"{spending[period]:,.2f}, above the budget of {budget:,.2f}; they stand, and "
                "nothing is added."
            )


def _fixed(outlook: Outlook) -> Iterator[str]:
    today = outlook.overrides.filter(pl.col("period") == 0, pl.col("pallets") > 0)
    gone = outlook.lines[today["line"]].filter("discontinued")["sku"].unique().sort()
    if not gone.is_empty():
        yield f"An override orders {name_some(gone)}, although discontinued."
