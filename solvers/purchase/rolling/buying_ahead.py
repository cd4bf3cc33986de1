"""Use a period's spare capacity for what later trucks and budgets cannot take."""

import numpy as np

from solvers.purchase.inventory import multiples_covering
from solvers.purchase.lot_sizing import order_just_in_time
from solvers.purchase.problem import FREE, Floats, Integers, Plan
from solvers.purchase.resources import TOLERANCE, ResourceUse
from solvers.purchase.rolling.choice import Choice
from solvers.purchase.rolling.curves import periods_ahead
from solvers.purchase.rolling.greedy import Basket, is_open
from solvers.purchase.rolling.requirements import Needs, PartialPlan


def later_overflow(resources: ResourceUse, plan: Plan, period: int) -> Floats:
    """Return, by cell, the load to take over from later periods once `period` is planned.

    Later slots order their net requirements just in time. What a period cannot take of them is
    carried back to the one before.
    """
    problem = resources.problem
    later = (problem.slots.placed > period) & (problem.slots.fixed == FREE)
    outlook = order_just_in_time(problem, np.where(later, FREE, plan))
    spare = resources.limit - resources.flows(outlook)
    smallest, largest = resources.multiples_by_cell(later)
    # Pallets of one size leave their remainder unused, and mixed ones about half the smallest.
    size = np.where(largest > 0, smallest, 1.0)
    whole = np.floor((spare + TOLERANCE) / size) * size
    usable = np.where(smallest == largest, whole, spare - size / 2) * (largest > 0)
    overflow = np.zeros(resources.shape)
    for at in range(problem.periods - 2, -1, -1):
        overflow[:, at] = (overflow[:, at + 1] - usable[:, at + 1]).clip(0)
    return np.asarray(np.minimum(overflow, spare).clip(0).ravel())


def buy_ahead(
    planned: PartialPlan, needs: Needs, choice: Choice, sizes: Integers, loads: Floats
) -> Integers:
    """Add up to these loads to the capacities, from what is needed soonest."""
    problem, rows = planned.problem, np.arange(len(sizes))[:, None]
    multiple, due = problem.slot_multiple[needs.slot], periods_ahead(problem, needs)
    lasting = multiples_covering(needs.required[rows, due], multiple[:, None])
    enough = multiples_covering(needs.turn_units, multiple)
    lasting = np.minimum(lasting, choice.curves.size[choice.curves.starts[1:] - 1, None])
    lasting = np.where(lasting > 0, np.maximum(lasting, choice.curves.minimum[:, None]), 0)
    # A line whose curve says to go short today gains nothing from having tomorrow's units.
    able = is_open(choice, sizes) & (lasting[:, 0] <= np.maximum(enough, choice.curves.minimum))
    able &= (needs.most > 0) & ((enough > 0) | (lasting[:, 0] == 0))
    holding = problem.lines.holding_cost[problem.slot_line[needs.slot], None]
    later_cost = needs.later_cost[rows, due] + holding * due
    able = able[:, None] & (problem.slots.usual_cost[needs.slot, None] <= later_cost * (1 + 1e-9))
    row, column = np.nonzero(
        able & (np.diff(lasting, axis=1, prepend=0) > 0) & (lasting > sizes[:, None])
    )
    ranked = np.lexsort((-multiple[row], due[row, column]))

    basket = Basket(choice, sizes)
    values = np.array(basket.order_values[:-1])[:, None]
    reached = np.where(
        np.isfinite(choice.charges) & (values >= choice.thresholds - TOLERANCE),
        choice.thresholds,
        -np.inf,
    )
    basket.floors[:-1] = reached.max(axis=1).tolist()
    spare = (np.array(basket.room) - loads).tolist()
    for at, most in zip(row[ranked].tolist(), lasting[row, column][ranked].tolist(), strict=True):
        for capacity, _, _ in basket.uses(at):
            if (missing := basket.room[capacity] - spare[capacity]) > TOLERANCE and loads[capacity]:
                basket.grow(at, basket.smallest_loading(at, capacity, missing, most))
    return np.array(basket.sizes, np.int64)
