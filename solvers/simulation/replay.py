"""Each period: plan from the sales before it, receive, sell up to the recorded sales."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from schemas.table import Tables
from solvers.demand.history import Matrix
from solvers.demand.observe import LINE
from solvers.purchase.inputs.build import build_problem
from solvers.purchase.inputs.estimate import estimate_demand
from solvers.purchase.inputs.expected_costs import weigh_orders
from solvers.purchase.inputs.lines import planned_lines
from solvers.purchase.inputs.net_requirements import unlimited_order
from solvers.purchase.inputs.outlook import Outlook
from solvers.purchase.problem import NO_TERMS, NOISE, Floats, Integers, Plan, PurchaseProblem
from solvers.purchase.solve import solve
from solvers.purchase.supply.schedule import Timetable
from solvers.simulation.policies import Policy
from solvers.simulation.scene import Scene

_REFIT_DAYS = 63
TRACED = ("demand", "received", "sold", "stock", "order_units")
CHARGED = ("order_cost", "price_variance", "purchase_value")
"""What a period's orders cost. The price variance is what was paid above the line's unit_cost."""


class _Depots:
    """The stock and open orders that one policy has led to."""

    def __init__(self, scene: Scene, policy: Policy) -> None:
        self.scene, self.policy = scene, policy
        self.stock = np.zeros(scene.lines.height)
        self.due: dict[int, Matrix] = defaultdict(lambda: np.zeros(scene.lines.height))
        self.trace: list[Matrix] = []

    def start_from_snapshot(self, lines: pl.DataFrame) -> None:
        tables, rows = self.scene.tables, lines["row"].to_numpy()
        held = lines.join(tables["stock"].select(*LINE, "units"), on=LINE)
        self.stock[held["row"]] = held["units"]
        outlook = Outlook(lines, tables, self.policy.settings, self.scene.first)
        for line, due, units in outlook.open_orders.select("line", "due_date", "units").rows():
            self.due[outlook.period_of_receipt(due)][rows[line]] += units

    def start_at_target(self, lines: pl.DataFrame, known: Tables, period: int) -> None:
        """Hold what lasts to the first arrival, and what an unlimited order would bring then."""
        outlook = self._outlook(lines, known, period)
        supply = outlook.supply()
        waiting = np.arange(outlook.demand.shape[1]) < supply.arrival[:, None]
        first = unlimited_order(outlook)
        self.stock[lines["row"]] = np.ceil(outlook.demand.sum(axis=1, where=waiting)) + first

    def step(self, lines: pl.DataFrame, known: Tables, period: int, demand: Matrix) -> None:
        outlook = self._outlook(lines, known, period)
        # The variations only draw a curve, so they take the shortcut where it gives the same.
        shortcut = self.policy.terms and outlook.lines_stand_alone
        orders = _order_alone(outlook) if shortcut else _solve(outlook)
        line, arrives, units = orders.line, orders.arrives, orders.units
        rows, count = lines["row"].to_numpy()[line], len(self.stock)
        ordered = np.bincount(rows, units, count)
        for arrival in np.unique(arrives).tolist():
            self.due[period + arrival] += np.bincount(rows, units * (arrives == arrival), count)
        received = self.due.pop(period, np.zeros_like(self.stock))
        sold = np.minimum(self.stock + received, demand)
        self.stock = (self.stock + received - sold).round(9)
        if period >= 0:
            above_usual = orders.price - self.scene.lines["unit_cost"].to_numpy()[rows]
            charges = (orders.order_cost, units * above_usual, units * orders.price)
            charged = (np.bincount(rows, np.nan_to_num(each), count) for each in charges)
            traced = (demand, received, sold, self.stock, ordered)
            self.trace.append(np.column_stack([*traced, *charged]))

    def _outlook(self, lines: pl.DataFrame, known: Tables, period: int) -> Outlook:
        settings, day = self.policy.settings, self.scene.day(period)
        lines = lines.with_columns(stock=self.stock[lines["row"]], **self.policy.terms)
        tables = {**known, "open_orders": self._open_orders()}
        outlook = Outlook(lines, tables, settings, day)
        if settings.purchase.target == "cover":
            return outlook
        return outlook.weighed(weigh_orders(outlook))

    def _open_orders(self) -> pl.DataFrame:
        names = self.scene.lines.select(LINE)
        orders = [
            names.with_columns(units=units, due_date=self.scene.day(period), overdue=False)
            for period, units in self.due.items()
        ]
        if not orders:
            return self.scene.tables["open_orders"].clear()
        return pl.concat(orders).filter(pl.col("units") > 0)


class _Orders(NamedTuple):
    """Today's orders, one for each line and supplier."""

    line: Integers
    arrives: Integers
    units: Floats
    price: Floats
    """Of one unit. It is NaN where no cost is known."""
    order_cost: Floats
    """Its share, by value, of what the supplier charges for the whole order."""


def _order_alone(outlook: Outlook) -> _Orders:
    lines = np.arange(outlook.lines.height)
    units, price = unlimited_order(outlook), outlook.lines["unit_cost"].to_numpy()
    return _Orders(lines, outlook.timetable.first_arrival, units, price, 0 * units)


def _solve(outlook: Outlook) -> _Orders:
    """Order as the solver of a live run does."""
    options, problem = outlook.options, build_problem(outlook)
    result = solve(problem, engine=options.engine, time_limit_seconds=options.time_limit_seconds)
    today = problem.slots.placed == 0
    units = result.plan * problem.slot_multiple
    known = ~np.isnan(outlook.quotes.prices[:, 0])
    price = np.where(known, problem.slots.price_at(result.plan), np.nan)
    shares = _order_cost_shares(problem, result.plan * today)
    by_slot = (problem.slot_line, problem.slots.arrives, units, price, shares)
    return _Orders._make(each[today] for each in by_slot)


def _order_cost_shares(problem: PurchaseProblem, plan: Plan) -> Floats:
    """Share the cost of each order that does not reach free freight among its slots."""
    charged = (plan > 0) & (problem.slot_order != NO_TERMS)
    orders, which = np.unique(problem.slot_order[charged], return_inverse=True)
    terms, values = problem.terms.take(orders // problem.periods), problem.values(plan)[charged]
    due = terms.order_cost * (np.bincount(which, values) < terms.free_above - NOISE)
    weights = np.maximum(values, NOISE)  # Goods that are free still pay freight.
    shares = np.zeros(len(plan))
    shares[charged] = weights * (due / np.bincount(which, weights))[which]
    return shares


def replay(
    scene: Scene, policies: Sequence[Policy], on_period: Callable[[int], None] = lambda _: None
) -> list[Matrix]:
    """Give each policy's figures by period, line, and TRACED then CHARGED.

    The policies share one forecast.
    """
    settings = policies[0].settings
    runs = [_Depots(scene, policy) for policy in policies]
    numbered = scene.lines.select(LINE).with_row_index("row")
    has_snapshot = not scene.tables["stock"].is_empty()
    start = 0 if has_snapshot else -_warm_up_periods(scene)
    forecaster = None
    for period in range(start, scene.periods):
        on_period(period)
        known = scene.known_on(scene.day(period))
        refit = (period - start) * settings.purchase.period_days % _REFIT_DAYS == 0
        # One that had too little history to learn from is quick to try again.
        kept = forecaster if forecaster and forecaster.trees and not refit else None
        estimate = estimate_demand(known, settings, scene.day(period), kept)
        forecaster, demand = estimate.forecaster, scene.demand(period)
        lines = estimate.lines.join(numbered, on=LINE, maintain_order="left")
        for run in runs:
            if period == start and has_snapshot:
                run.start_from_snapshot(lines)
            elif period == start:
                run.start_at_target(lines, known, period)
            run.step(lines, known, period, demand)
    return [np.stack(run.trace) for run in runs]


def _warm_up_periods(scene: Scene) -> int:
    """Two rounds of ordering and delivery, as far as a week of history is left before them."""
    known, options = scene.known_on(scene.first), scene.settings.purchase
    lines = planned_lines(known, options, scene.first)
    timetable = Timetable(lines, scene.settings, scene.first)
    earliest = known["sales"].select(pl.min("date")).item() or scene.first
    spare: int = ((scene.first - earliest).days - 7) // options.period_days
    return max(0, min(2 * int(timetable.next_arrival.max()), spare))
