"""Random categories, with demand and margins spread as in a supermarket's milk."""

from math import ceil

import numpy as np

from solvers.shelf.problem import Product, ShelfProblem

_EYE_LEVEL = (0, 0, 0, 0, 0.08, 0.10, 0)
_SUPPLY_LEVEL = 0.8


def category(
    products: int, columns: int, segments: int = 3, brands: int = 4, depth: int = 0, seed: int = 0
) -> ShelfProblem:
    """With a `depth`, every facing holds so many units, and restocking limits the best sellers."""
    random = np.random.default_rng(seed)

    def product(number: int) -> Product:
        segment, brand, size = (str(random.integers(count)) for count in (segments, brands, 2))
        demand = round(random.lognormal(2, 1), 1) + 0.1
        return Product(
            sku=f"P{number:03}",
            segment=segment,
            branch=(segment, brand, size),
            margin=round(random.uniform(0.04, 0.8), 2),
            unit_cost=round(random.uniform(0.7, 1.4), 2),
            base_demand=demand,
            units_per_facing=depth or ceil(_SUPPLY_LEVEL * demand),
            space_elasticity=0.5,
            retained_share=0.3,
            service_level=0.95,
            supply_level=_SUPPLY_LEVEL,
            holding_rate=0.05,
            min_facings=2,
            max_facings=98,
        )

    drawn = tuple(map(product, range(products)))
    return ShelfProblem(drawn, columns, _EYE_LEVEL)
