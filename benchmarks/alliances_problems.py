"""Random alliance problems on the source's ranges (its section 4.3.1)."""

import numpy as np

from solvers.alliances.problem import AllianceProblem, Line, Price

_DISCOUNT_PER_UNIT = 0.1


def random_problem(members: int, products: int, seed: int) -> AllianceProblem:
    """Every member buys every product."""
    rng = np.random.default_rng(seed)

    def whole(low: float, high: float) -> float:
        return float(rng.integers(int(low), int(high) + 1))

    prices = {}
    for product in range(products):
        price = round(rng.uniform(10, 100), 2)
        floor_lot = 0.7 * price / _DISCOUNT_PER_UNIT
        prices[f"P{product:03}"] = Price(price, 0.3 * price, whole(1, floor_lot))
    lines = tuple(
        Line(f"M{member:03}", sku, whole(1, 1000), whole(1, 500), whole(1, 500), whole(1, 3))
        for member in range(members)
        for sku in prices
    )
    return AllianceProblem(lines, prices, whole(1, 500), _DISCOUNT_PER_UNIT, 0.01)
