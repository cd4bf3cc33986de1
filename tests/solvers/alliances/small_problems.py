"""Small alliance problems, and their optimum by exhaustive search."""

import random
from functools import cache

import numpy as np

from solvers.alliances.problem import AllianceProblem, Line, Price

PAPER = AllianceProblem(
    tuple(
        Line(name[0], name[1], *figures)
        for name, figures in {
            "2A": (350, 52, 455, 2),
            "3A": (189, 15, 195, 1),
            "1B": (399, 57, 13, 1),
            "2B": (42, 88, 181, 3),
            "3B": (805, 55, 404, 1),
            "2C": (171, 89, 489, 1),
            "3C": (18, 28, 451, 1),
            "1D": (673, 100, 236, 1),
            "2D": (965, 92, 31, 3),
            "3D": (737, 33, 139, 2),
            "2E": (111, 19, 446, 1),
            "3E": (719, 16, 36, 1),
        }.items()
    ),
    {
        "A": Price(39.45, 11.835, 47),
        "B": Price(53.05, 15.915, 199),
        "C": Price(17.69, 5.307, 20),
        "D": Price(33.61, 10.083, 70),
        "E": Price(91.57, 27.471, 341),
    },
    order_cost=106.9,
    discount_per_unit=0.15,
    instalment_rate=0.01,
)


def small_problem(seed, most_lines=12, most_orders=(4, 24, 52, 365)):
    """Round figures put lots exactly on thresholds, and now and then a cost is zero."""
    rng = random.Random(seed)

    def figure(high, step=1):
        return 0 if rng.random() < 0.07 else step * rng.randint(1, high // step)

    skus = "ABCDE"[: rng.randint(1, 5)]
    pairs = [(str(member), sku) for member in range(12 // len(skus) + 1) for sku in skus]
    lines = [
        Line(*pair, 50 * rng.randint(1, 20), figure(200), figure(500), rng.randint(0, 3))
        for pair in rng.sample(pairs, rng.choice([most_lines, rng.randint(1, most_lines)]))
    ]
    lists = {sku: figure(100) for sku in skus}
    prices = {
        s: Price(p, p * rng.choice([0, 0.3, 0.3, 1]), figure(400, 50)) for s, p in lists.items()
    }
    rates = (rng.choice([0, 0.02, 0.1, 0.15, 1]), rng.choice([0, 0.01, 0.2]))
    return AllianceProblem(tuple(lines), prices, figure(500), *rates, rng.choice(most_orders))


def exhaustive(problem, lines=None):
    """The cheapest partition of the lines into alliances, each at its best frequency."""
    lines = lines or problem.lines
    orders = np.arange(1, problem.max_orders_per_year + 1)
    holds = (np.arange(2 ** len(lines))[:, None] >> np.arange(len(lines))) & 1
    costs = np.tile(problem.order_cost * orders.astype(float), (len(holds), 1))
    for line, held in zip(lines, holds.T, strict=True):
        offer = problem.prices[line.sku]
        lot = (holds @ [o.annual_demand * (o.sku == line.sku) for o in lines])[:, None] / orders
        cut = np.maximum(offer.price - problem.discount_per_unit * lot, offer.min_price)
        price = np.where(lot <= offer.discount_from * (1 + 1e-9), offer.price, cut)
        goods = price * line.annual_demand * (1 + problem.instalment_rate * line.instalments)
        own = orders * line.order_cost + line.holding_cost * line.annual_demand / (2 * orders)
        costs += held[:, None] * (goods + own)
    alliance_cost = costs.min(axis=1).tolist()

    @cache
    def best(left):
        if not left:
            return 0
        first = left & -left
        rest = others = left ^ first
        least = alliance_cost[first] + best(rest)
        while others:
            least = min(least, alliance_cost[first | others] + best(rest ^ others))
            others = (others - 1) & rest
        return least

    return best(len(holds) - 1)
