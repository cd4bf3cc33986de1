"""Each period: plan from the sales before it, receive, sell up to the recorded sales."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import ndtr

from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables
from solvers.demand.history import Matrix
from solvers.demand.months import are_monthly, month_after
from solvers.demand.observe import LINE
from solvers.purchase.inputs.build import build_problem
from solvers.purchase.inputs.estimate import estimate_demand
from solvers.purchase.inputs.lines import planned_lines
from solvers.purchase.inputs.list_columns import dated_rows, with_dated
from solvers.purchase.inputs.net_requirements import unlimited_order
from solvers.purchase.inputs.outlook import Outlook
from solvers.purchase.inputs.usable_stock import with_usable_stock
from solvers.purchase.network.requirements import plan_requirements, with_pooled_demand
from solvers.purchase.problem import NO_TERMS, NOISE, Floats, Integers, Plan, PurchaseProblem
from solvers.purchase.solve import solve
from solvers.purchase.supply.schedule import Timetable
from solvers.simulation.policies import Policy
from solvers.simulation.scene import Scene
from solvers.simulation.shelves import Shelves

_REFIT_DAYS = 63
_DATED_DAYS = 63
"""Stock that expires later than this after the end is treated as if it kept."""
TRACED = ("demand", "received", "sold", "stock", "order_units", "expired", "transferred")
CHARGED = ("order_cost", "price_variance", "purchase_value", "waste_cost", "transfer_cost")
"""What a period costs. The price variance is what was paid above the line's unit_cost."""


class _Depots:
    """The stock and open orders that one policy has led to."""

    def __init__(self, scene: Scene, policy: Policy, start: int) -> None:
        self.scene, self.policy = scene, policy
        self.length = scene.settings.purchase.period_days
        life = np.ceil(scene.lines["shelf_life_days"].to_numpy() / self.length)
        perishes = scene.has_dates or not np.isnan(life).all()
        lots = scene.periods - start + _DATED_DAYS // self.length
        self.shelves = Shelves(life, start, lots if perishes else 0)
        self.trace: list[Matrix] = []

    def start_from_snapshot(self, lines: pl.DataFrame) -> None:
        """Reserved units count as stock, since the sales that they were kept for are replayed."""
        tables, rows = self.scene.tables, lines["row"].to_numpy()
        unreserved = {**tables, "lots": tables["lots"].with_columns(reserved=0.0)}
        held = with_usable_stock(lines.select(LINE), unreserved, self.scene.first)
        line, day, units = (column.to_numpy() for column in dated_rows(held["lots"]))
        self.shelves.put(rows[line], units, day // self.length * 1.0)
        undated = held["stock"].to_numpy() - np.bincount(line, units, len(rows))
        self.shelves.put_new(rows, undated.clip(0), 0)
        outlook = Outlook(lines, tables, self.policy.settings, self.scene.first)
        orders = outlook.open_orders
        due = np.array([outlook.period_of_receipt(each) for each in orders["due_date"]], np.int64)
        self.shelves.order(rows[orders["line"].to_numpy()], orders["units"].to_numpy(), due, due)

    def start_at_target(self, morning: "_Morning") -> None:
        """Hold what lasts to the first arrival, and what an unlimited order would bring then."""
        outlook = self._outlook(morning)
        waiting = np.arange(outlook.demand.shape[1]) < outlook.timetable.first_arrival[:, None]
        units = np.ceil(outlook.demand.sum(axis=1, where=waiting)) + unlimited_order(outlook)
        self.shelves.put_new(morning.rows, units, morning.period)

    def step(self, morning: "_Morning", demand: Matrix) -> None:
        outlook, shelves, count = self._outlook(morning), self.shelves, len(demand)
        # The variations only draw a curve, so they take the shortcut where it gives the same.
        shortcut = self.policy.terms and outlook.lines_stand_alone
        orders = _order_alone(outlook) if shortcut else _solve(outlook)
        numbers, period = morning.rows, morning.period
        rows, units, due = numbers[orders.line], orders.units, period + orders.arrives
        shelves.order(rows, units, due, due + self._delays(outlook, orders.offer, rows, period))
        received = shelves.receive(period)
        transfers = outlook.transfers
        if not transfers.is_empty():
            transfers = transfers.filter(pl.col("units") > 0, period=0)
        origin, to, arrives = (transfers[n].to_numpy() for n in ("origin", "line", "arrives"))
        shelves.send(numbers[origin], numbers[to], transfers["units"].to_numpy(), period + arrives)
        received += shelves.receive(period)
        sold = shelves.take(demand).sum(axis=1)
        expired = shelves.expire(period)
        if period >= 0:
            usual = self.scene.lines["unit_cost"].to_numpy()
            charges = (
                orders.order_cost,
                units * (orders.price - usual[rows]),
                units * orders.price,
            )
            charged = [np.bincount(rows, np.nan_to_num(each), count) for each in charges]
            charged.append(np.nan_to_num(expired * usual))
            charged.append(np.bincount(numbers[to], _lane_costs(outlook, transfers), count))
            traced = (demand, received, sold, shelves.stock, np.bincount(rows, units, count))
            sent = np.bincount(numbers[origin], transfers["units"].to_numpy(), count)
            self.trace.append(np.column_stack([*traced, expired, sent, *charged]))

    def _delays(self, outlook: Outlook, offer: Integers, rows: Integers, period: int) -> Integers:
        """Draw how late each order is. A supplier is as late for every policy, and every SKU."""
        lead_times, found = outlook.lead_times(offer), np.zeros(len(offer), np.int64)
        if len(late := np.flatnonzero(lead_times.spread > 0)):
            names = outlook.offers["supplier"].gather(offer[late])
            places = self.scene.lines["location"].gather(rows[late])
            first, last = self.shelves.first, self.scene.periods
            scores = [
                _lateness(f"{name} for {place}", lasting, last - first)[period - first]
                for name, place, lasting in zip(
                    names, places, lead_times.persistence[late], strict=True
                )
            ]
            found[late] = lead_times.at(late, ndtr(np.array(scores)))
        return found

    def _outlook(self, morning: "_Morning") -> Outlook:
        rows, period = morning.rows, morning.period
        lines = morning.lines.with_columns(stock=self.shelves.stock[rows], **self.policy.terms)
        if self.scene.has_dates:
            lines = with_dated(lines, "lots", self.shelves.lots(rows, period, self.length))
        line, due, units, origin = self.shelves.on_order()
        places = self.scene.lines["location"].gather(origin.clip(0))
        orders = {
            "line": rows.searchsorted(line),
            "units": units,
            "due_date": np.datetime64(self.scene.first) + due * self.length,
            "overdue": due < period,
            "origin": places.scatter(np.flatnonzero(origin < 0), None),
        }
        outlook = morning.outlook(self.policy.settings).with_stock(lines, pl.DataFrame(orders))
        return plan_requirements(outlook).outlook


class _Morning:
    """What all policies know alike at the start of a period."""

    def __init__(self, scene: Scene, lines: pl.DataFrame, known: Tables, period: int) -> None:
        self.scene, self.lines, self.known, self.period = scene, lines, known, period
        self.rows = lines["row"].to_numpy().astype(np.int64)
        """Each line's number in the scene, rising."""
        self._outlooks: dict[int, Outlook] = {}

    def outlook(self, settings: PurchaseSettings) -> Outlook:
        """Return the outlook without any stock, which policies with these settings share."""
        if id(settings) not in self._outlooks:
            tables = {**self.known, "open_orders": self.known["open_orders"].clear()}
            outlook = Outlook(self.lines, tables, settings, self.scene.day(self.period))
            _ = outlook.first_offers  # It is worked out once here, and not for each copy.
            self._outlooks[id(settings)] = outlook
        return self._outlooks[id(settings)]


@lru_cache(maxsize=4096)
def _lateness(name: str, persistence: float, periods: int) -> Floats:
    """Return a normal score for each period, the same in every simulation."""
    scores = np.random.default_rng(list(name.encode())).standard_normal(periods)
    for at in range(1, periods):
        scores[at] = persistence * scores[at - 1] + (1 - persistence**2) ** 0.5 * scores[at]
    return scores


def _lane_costs(outlook: Outlook, transfers: pl.DataFrame) -> Floats:
    """Return what each transfer costs. Only those of a surplus cost anything."""
    if outlook.lanes.is_empty():
        return np.zeros(transfers.height)
    places = outlook.lines["location"]
    routes = transfers.with_columns(
        origin=places.gather(transfers["origin"]), destination=places.gather(transfers["line"])
    ).join(outlook.lanes, ["origin", "destination"], "left", maintain_order="left")
    cost = pl.col("units") * pl.col("unit_cost") * (pl.col("kind") == "surplus")
    return routes.select(cost.fill_null(0)).to_series().to_numpy()


class _Orders(NamedTuple):
    """Today's orders, one for each line and supplier."""

    line: Integers
    offer: Integers
    arrives: Integers
    units: Floats
    price: Floats
    """Of one unit. It is NaN where no cost is known."""
    order_cost: Floats
    """Its share, by value, of what the supplier charges for the whole order."""


def _order_alone(outlook: Outlook) -> _Orders:
    lines = np.arange(outlook.lines.height)
    units, price = unlimited_order(outlook), outlook.lines["unit_cost"].to_numpy()
    return _Orders(
        lines, outlook.first_offers[0], outlook.timetable.first_arrival, units, price, 0 * units
    )


def _solve(outlook: Outlook) -> _Orders:
    """Order as the solver of a live run does."""
    options, problem = outlook.options, build_problem(outlook)
    result = solve(problem, engine=options.engine, time_limit_seconds=options.time_limit_seconds)
    today = problem.slots.placed == 0
    units = result.plan * problem.slot_multiple
    known = ~np.isnan(outlook.quotes.prices[:, 0])
    price = np.where(known, problem.slots.price_at(result.plan), np.nan)
    shares = _order_cost_shares(problem, result.plan * today)
    by_slot = (problem.slot_line, problem.slots.offer, problem.slots.arrives, units, price, shares)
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
    numbered = scene.lines.select(LINE).with_row_index("row")
    has_snapshot = not scene.tables["stock"].is_empty()
    start = 0 if has_snapshot else -_warm_up_periods(scene)
    runs = [_Depots(scene, policy, start) for policy in policies]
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
        if period == start:
            _start(runs, _Morning(scene, lines, known, period), has_snapshot)
        morning = _Morning(scene, lines, known, period)
        for run in runs:
            run.step(morning, demand)
    return [np.stack(run.trace) for run in runs]


def _start(runs: Sequence[_Depots], morning: _Morning, has_snapshot: bool) -> None:
    """Without a snapshot, each location starts as if it bought for itself and those it supplies."""
    lines = with_pooled_demand(morning.lines).with_columns(
        supplied_by=pl.lit(None, pl.String), tier=0
    )
    known = {**morning.known, "lanes": morning.known["lanes"].clear()}
    alone = _Morning(morning.scene, lines, known, morning.period)
    for run in runs:
        if has_snapshot:
            run.start_from_snapshot(morning.lines)
        else:
            run.start_at_target(alone)


def _warm_up_periods(scene: Scene) -> int:
    """Two rounds of ordering and delivery, as far as a week of history is left before them."""
    known, options = scene.known_on(scene.first), scene.settings.purchase
    lines = planned_lines(known, options, scene.first)
    timetable = Timetable(lines, scene.settings, scene.first)
    earliest = known["sales"].select(pl.min("date")).item() or scene.first
    if are_monthly(known["sales"]["date"], scene.first):
        earliest = month_after(earliest)
    spare: int = ((scene.first - earliest).days - 7) // options.period_days
    return max(0, min(2 * int(timetable.next_arrival.max()), spare))
