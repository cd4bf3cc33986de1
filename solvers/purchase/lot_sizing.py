"""Each line's plan if it shared nothing and had no terms in money."""

from dataclasses import dataclass
from math import ceil, floor, inf

import numpy as np

from solvers.purchase.goals import on_curve
from solvers.purchase.inventory import (
    first_free_arrival,
    multiples_covering,
    multiples_within,
    net_requirements,
    project_plan,
)
from solvers.purchase.problem import FREE, NOISE, Flags, Integers, Plan, PurchaseProblem

MOST_TRIALS = 20_000
"""Beyond this many orders tried for one line, SCIP is quicker."""

Arrivals = dict[int, int]
"""The multiples that free slots bring, by arrival period."""


def plan_alone(problem: PurchaseProblem) -> tuple[Plan, Flags]:
    """Return a plan, and the lines for which it is the proven best.

    The other lines order their net requirements just in time, which may break their terms.
    """
    lines, slots, line = problem.lines, problem.slots, problem.slot_line
    fixed = slots.fixed if problem.target == "cover" else _with_todays_best(problem)
    plan = order_just_in_time(problem, fixed)
    stock = project_plan(problem, plan).stock[line, slots.arrives]
    breaks = (fixed == FREE) & (plan > 0)
    breaks &= (plan < slots.minimum) | (stock > slots.max_stock + NOISE)
    proven = ~lines.priced & (np.bincount(problem.offers.line, minlength=len(lines.stock)) == 1)
    if not (breaks & proven[line]).any():
        return plan, proven
    committed, first = project_plan(problem, fixed.clip(0)), first_free_arrival(problem, fixed)
    position, left = committed.position(first), committed.stock - committed.lost
    edges = line.searchsorted(np.arange(len(first) + 1))
    for at in np.unique(line[breaks & proven[line]]).tolist():
        free = np.flatnonzero(fixed[edges[at] : edges[at + 1]] == FREE) + edges[at]
        # Of slots that arrive together, the earliest with the highest ceiling takes the order.
        by_ceiling = free[np.argsort(-slots.max_stock[free], kind="stable")][::-1]
        takers = dict(zip(slots.arrives[by_ceiling].tolist(), by_ceiling.tolist(), strict=True))
        found = _LotSizing(
            float(problem.slot_multiple[free[0]]),
            int(slots.minimum[free[0]]),
            range(first[at], lines.stop[at]),
            {period: float(slots.max_stock[slot]) for period, slot in sorted(takers.items())},
            lines.target[at].tolist(),
            position[at].tolist(),
            left[at].tolist(),
        ).solve()
        if found is None:
            proven[at] = False
        else:
            plan[free] = 0
            for period, size in found.items():
                if size:
                    plan[takers[period]] = size
    return plan, proven


def _with_todays_best(problem: PurchaseProblem) -> Integers:
    """Fix today's orders at the end of their curves, or at their ceilings if those come first."""
    slots, line, weighed = problem.slots, problem.slot_line, on_curve(problem)
    path = project_plan(problem, problem.overrides)
    room = slots.max_stock - (path.stock - path.lost)[line, slots.arrives]
    size = np.minimum(
        multiples_covering(problem.lines.curve_units[line, -1], problem.slot_multiple),
        multiples_within(room, problem.slot_multiple),
    )
    fixed = np.where(weighed, 0, slots.fixed)
    takers = np.flatnonzero(weighed)[np.unique(line[weighed], return_index=True)[1]]
    fixed[takers] = (size * (size >= slots.minimum))[takers]
    return fixed


def order_just_in_time(problem: PurchaseProblem, fixed: Integers) -> Plan:
    """Let each arrival of a `FREE` slot bring what lasts until the next, whatever the terms.

    Of slots that arrive together, the first takes the order.
    """
    lines, plan, free = problem.lines, np.maximum(fixed, 0), np.flatnonzero(fixed == FREE)
    first = first_free_arrival(problem, fixed)
    position = project_plan(problem, plan).position(first)
    required = net_requirements(lines.target, position, first, lines.stop)
    cells = problem.slot_line[free] * problem.periods + problem.slots.arrives[free]
    takers = free[np.unique(cells, return_index=True)[1]]
    line, arrives = problem.slot_line[takers], problem.slots.arrives[takers]
    is_last = np.diff(line, append=-1) != 0
    until = np.where(is_last, problem.lines.stop[line], np.roll(arrives, -1))
    before = np.where(arrives > 0, required[line, arrives - 1], 0.0)
    multiple = problem.slot_multiple[takers]
    plan[takers] = multiples_covering(required[line, until - 1], multiple)
    plan[takers] -= multiples_covering(before, multiple)
    return plan


@dataclass(frozen=True)
class _LotSizing:
    """One line whose minimum order or ceiling rules out ordering just in time."""

    multiple: float
    minimum: int
    periods: range
    ceilings: dict[int, float]
    """By the periods in which an order can arrive."""
    target: list[float]
    position: list[float]
    left: list[float]
    """Each period's closing stock under commitments alone, or less than 0 by the sales it loses."""

    def solve(self) -> Arrivals | None:
        """Return the best arrivals, or None if there are too many to try."""
        return self._meet_every_need() or self._try_every_order()

    def _covering(self, units: float) -> int:
        return ceil((units - NOISE) / self.multiple) if units > NOISE else 0

    def _within(self, units: float) -> float:
        return inf if units == inf else floor((max(units, 0) + NOISE) / self.multiple)

    def _meet_every_need(self) -> Arrivals | None:
        """Find the leanest plan that loses no sale and is as near the targets as ceilings allow."""
        allowed: dict[int, float] = {}
        due: Arrivals = {}  # The multiples so far that must last until the next arrival.
        reachable, so_far, arrival = 0.0, 0, 0
        for period in self.periods:
            if period in self.ceilings:
                arrival = period
                allowed[period] = self._within(self.ceilings[period] - self.position[period])
                reachable = max(reachable, allowed[period])
            wanted = self._covering(self.target[period] - self.position[period])
            if wanted > reachable:
                wanted = int(reachable)
                if wanted < self._covering(-self.position[period]):
                    return None
            due[arrival] = so_far = max(so_far, wanted)
        return self._in_lots(due, allowed)

    def _in_lots(self, due: Arrivals, allowed: dict[int, float]) -> Arrivals | None:
        """Size the lots. An order is either the minimum, or what lasts until a later arrival."""
        plans: dict[int, tuple[int, Arrivals]] = {0: (0, {})}  # By multiples so far, with stock.
        levels = sorted(set(due.values()))
        for period, until in zip(due, [*list(due)[1:], self.periods.stop], strict=True):
            extended: dict[int, tuple[int, Arrivals]] = {}
            for before, (held, arrivals) in plans.items():
                least = max(before + self.minimum, due[period])
                options = [n for n in (least, *levels) if least <= n <= allowed[period]]
                for so_far in [before, *options] if before >= due[period] else options:
                    now_held = held + so_far * (until - period)
                    if so_far not in extended or now_held <= extended[so_far][0]:
                        extended[so_far] = now_held, {**arrivals, period: so_far - before}
            most = levels[-1] + self.minimum - 1
            plans = {so_far: plan for so_far, plan in extended.items() if so_far <= most}
        return min(plans.values(), key=lambda plan: plan[0])[1] if plans else None

    def _try_every_order(self) -> Arrivals | None:
        """Run a dynamic programme over stock levels, for ceilings that force a trade-off."""
        plans: dict[float, tuple[tuple[float, float, float], float, Arrivals]]
        plans, trials = {0.0: ((0.0, 0.0, 0.0), 0.0, {})}, 0
        for period in self.periods:
            most = self._largest_order(period) if period in self.ceilings else 0
            trials += len(plans) * max(1, most - self.minimum + 2)
            if trials > MOST_TRIALS:
                return None
            earlier, plans = plans, {}
            for (lost, shortfall, held), extra, arrivals in earlier.values():
                for size in (0, *range(self.minimum, most + 1)):
                    left = self.left[period] + extra + size * self.multiple
                    if size and left > self.ceilings[period] + NOISE:
                        break
                    stock = max(left, 0.0)
                    missing = max(self.target[period] - stock, 0.0)
                    goals = (lost + stock - left, shortfall + missing, held + stock)
                    key = round(stock, 7)
                    if key not in plans or _rounded(goals) < _rounded(plans[key][0]):
                        added = stock - max(self.left[period], 0.0)
                        plans[key] = goals, added, {**arrivals, period: size}
        return min(plans.values(), key=lambda plan: _rounded(plan[0]))[2]

    def _largest_order(self, period: int) -> int:
        """Return the most multiples that are both allowed in a period and of any use."""
        need = max(self.target[at] - self.position[at] for at in range(period, self.periods.stop))
        useful = self._covering(need + self.position[period] - self.left[period])
        most = useful and max(useful, self.minimum)
        return int(min(most, self._within(self.ceilings[period] - self.left[period])))


def _rounded(goals: tuple[float, float, float]) -> tuple[float, float, float]:
    """Round the first two goals, so that floating-point error cannot break a tie."""
    return round(goals[0], 7), round(goals[1], 7), goals[2]
