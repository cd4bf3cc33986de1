"""The weights that put the goals in one sum and keep them in order."""

from solvers.purchase.problem import PurchaseProblem

RANK = 1000.0
"""Each goal weighs this much more than the next."""
LONG_TURN = 4
"""If an order must last this many periods, sales lost in that time weigh more than later ones."""
LATER_SALES = 0.8
"""What those later ones weigh, since something may yet be done about them."""


def shortfall_weight(problem: PurchaseProblem) -> float:
    """Return the weight of a unit short for a period: far more than any unit's money."""
    prices = problem.slots.prices[problem.lines.priced[problem.slot_line]]
    amounts = (prices, problem.lines.holding_cost, problem.terms.order_cost / 10)
    return RANK * (max(float(each.max(initial=0)) for each in amounts) or 1.0)


def curve_weight(problem: PurchaseProblem) -> float:
    """Return the weight of the expected cost curves against money."""
    return 1.0 if problem.target == "cost" else shortfall_weight(problem)
