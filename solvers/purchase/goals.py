"""How well a plan meets the goals."""

from typing import NamedTuple

import numpy as np

from solvers.purchase.inventory import first_free_arrival, project_plan, within
from solvers.purchase.problem import (
    FREE,
    NO_TERMS,
    NOISE,
    Flags,
    Floats,
    Integers,
    Lines,
    Plan,
    PurchaseProblem,
)


class Goals(NamedTuple):
    """The goals under "cover", in strict order of importance."""

    lost: float
    shortfall: float
    money: float

    def beats(self, other: "Goals") -> bool:
        """Say whether the first goal that differs by more than rounding error is lower."""
        for mine, theirs in zip(self, other, strict=True):
            if abs(mine - theirs) > 10 * NOISE + 1e-12 * abs(theirs):
                return mine < theirs
        return False


def score(problem: PurchaseProblem, plan: Plan) -> Goals:
    """Return the goals of all lines together."""
    lost, shortfall, money = score_lines(problem, plan).sum(axis=1).tolist()
    return Goals(lost, shortfall, money + order_costs(problem, plan))


def score_lines(problem: PurchaseProblem, plan: Plan) -> Floats:
    """Return the three goals by goal and line, without the order costs, which lines share."""
    lines, path = problem.lines, project_plan(problem, plan)
    counted = within(lines.start, lines.stop, problem.periods)
    lost, missing = path.lost, lines.target - path.stock
    money = lines.holding_cost * path.stock.sum(axis=1, where=counted)
    if lines.priced.any():
        left = path.stock[np.arange(len(money)), np.maximum(lines.stop - 1, 0)]
        blocks = np.diff(np.minimum(lines.leftover_units, left[:, None]), axis=1, prepend=0.0)
        bought = np.bincount(problem.slot_line, problem.values(plan), len(money))
        money += lines.priced * (bought - (blocks * lines.leftover_worth).sum(axis=1))
    return np.array(
        [
            lines.priority * lost.sum(axis=1, where=counted & (lost > NOISE)),
            lines.priority * missing.sum(axis=1, where=counted & (missing > NOISE)),
            money,
        ]
    )


def order_costs(problem: PurchaseProblem, plan: Plan) -> float:
    """Return the order costs of the plan's orders that do not reach free freight."""
    charged = (plan > 0) & (problem.slot_order != NO_TERMS)
    orders, which = np.unique(problem.slot_order[charged], return_inverse=True)
    value = np.bincount(which, problem.values(plan)[charged])
    terms = problem.terms.take(orders // problem.periods)
    return float(terms.order_cost[value < terms.free_above - NOISE].sum())


def on_curve(problem: PurchaseProblem) -> Flags:
    """Mark the slots whose units are read off their line's curve: today's first to arrive."""
    slots, line = problem.slots, problem.slot_line
    first = slots.arrives == first_free_arrival(problem, slots.fixed)[line]
    return np.asarray(
        problem.lines.has_curve[line] & first & (slots.placed == 0) & (slots.fixed == FREE)
    )


def read_curves(lines: Lines, line: Integers, units: Floats) -> Floats:
    """Return the weighted expected cost of ordering these units of each `line` today.

    Units beyond the best order are bought for a later turn, so they add nothing here.
    """
    widths, drops = np.diff(lines.curve_units, axis=1), np.diff(lines.curve_costs, axis=1)
    cost = lines.curve_costs[line, 0]
    for point in range(widths.shape[1]):
        along = (units - lines.curve_units[line, point]) / np.maximum(widths[line, point], NOISE)
        cost += along.clip(0, 1) * drops[line, point]
    return np.asarray(cost * (lines.priority * lines.has_curve)[line])


def expected_cost(problem: PurchaseProblem, plan: Plan) -> float:
    """Return the weighted expected cost of today's order."""
    count, units = len(problem.lines.stock), plan * problem.slot_multiple * on_curve(problem)
    by_line = np.bincount(problem.slot_line, units, count).astype(np.float64)
    return float(read_curves(problem.lines, np.arange(count), by_line).sum())
