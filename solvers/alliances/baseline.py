"""The Chopra–Meindl rule, a baseline in which each member nests its products in one order cycle."""

from collections import defaultdict
from math import ceil, sqrt

from solvers.alliances.problem import LOT_TOLERANCE, AllianceProblem, Line


def chopra_meindl_costs(problem: AllianceProblem) -> dict[str, float]:
    """Return each member's yearly cost if it bought alone by this rule."""
    by_member = defaultdict(list)
    for line in problem.lines:
        by_member[line.member].append(line)
    costs = {}
    for member, lines in by_member.items():
        frequencies = nested_frequencies(problem, lines)
        own = (line_cost(problem, *pair) for pair in zip(lines, frequencies, strict=True))
        costs[member] = problem.order_cost * max(frequencies) + sum(own)
    return costs


def nested_frequencies(problem: AllianceProblem, lines: list[Line]) -> list[float]:
    """Return the orders a year of one member's lines, by the source's equations 10 to 14.

    The base frequencies are held between one order a year and the most allowed.
    """

    def frequency(holding: float, ordering: float) -> float:
        best = sqrt(holding / (2 * max(ordering, 1e-12)))
        return min(max(best, 1.0), problem.max_orders_per_year)

    terms = [(line.holding_cost * line.annual_demand, line.order_cost) for line in lines]
    busiest = max(frequency(holding, own + problem.order_cost) for holding, own in terms)
    nested = [(holding, own, ceil(busiest / frequency(holding, own))) for holding, own in terms]
    cycles = frequency(
        sum(holding * every for holding, _, every in nested),
        problem.order_cost + sum(own / every for _, own, every in nested),
    )
    return [cycles / every for *_, every in nested]


def line_cost(problem: AllianceProblem, line: Line, orders: float) -> float:
    """Return a line's yearly cost when bought alone at this frequency, without the
    supplier's fee.
    """
    offer, lot = problem.prices[line.sku], line.annual_demand / orders
    price = offer.price
    if lot > offer.discount_from * (1 + LOT_TOLERANCE):
        price = max(price - problem.discount_per_unit * lot, offer.min_price)
    goods = price * line.annual_demand * (1 + problem.instalment_rate * line.instalments)
    return goods + line.order_cost * orders + line.holding_cost * lot / 2
