"""What each product sells and earns with given facings."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from solvers.shelf.problem import Planogram, Product, ShelfProblem


@dataclass(frozen=True)
class Earnings:
    """One product's demand in units, and its holding cost, in a day."""

    product: Product
    facings: int
    own_demand: float
    inherited_demand: float
    bonus_demand: float
    holding_cost: float

    @property
    def demand(self) -> float:
        """All units demanded in a day."""
        return self.own_demand + self.inherited_demand + self.bonus_demand

    @property
    def profit(self) -> float:
        """The day's margin less its holding cost."""
        return self.product.margin * self.demand - self.holding_cost


def earnings(
    problem: ShelfProblem, facings: Mapping[str, int], bonus: Mapping[str, float]
) -> list[Earnings]:
    """Return every candidate's earnings, given each SKU's facings.

    `bonus` is the sum of the shelf bonus over a SKU's cells. Both may omit delisted SKUs.
    """
    lifts = {
        segment: sum(problem.lift[p.sku] for p in products if not facings.get(p.sku))
        for segment, products in problem.segments.items()
    }
    return [
        Earnings(
            product,
            facings=(count := facings.get(product.sku, 0)),
            own_demand=product.own_demand(count),
            inherited_demand=product.base_demand * lifts[product.segment] if count else 0.0,
            bonus_demand=product.base_demand * bonus.get(product.sku, 0.0),
            holding_cost=product.holding_cost(count),
        )
        for product in problem.products
    ]


def planogram_earnings(problem: ShelfProblem, planogram: Planogram) -> list[Earnings]:
    """Return every candidate's earnings on this planogram."""
    facings = Counter(sku for column in planogram for sku in column)
    bonus = dict.fromkeys(facings, 0.0)
    for column in planogram:
        for sku, share in zip(column, problem.shelf_bonus, strict=True):
            bonus[sku] += share
    return earnings(problem, facings, bonus)


def profit_bound(problem: ShelfProblem) -> float:
    """Return a loose upper bound that needs no solver: every product at its best, and no costs."""
    total, bonus = 0.0, max(map(abs, problem.shelf_bonus))
    for product in problem.products:
        facings = max(problem.allowed_facings(product), default=0)
        shares = problem.max_lift[product.sku] + bonus * facings
        total += abs(product.margin) * (product.own_demand(facings) + product.base_demand * shares)
    return total
