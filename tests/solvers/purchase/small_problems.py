"""Small purchase problems, and their best plan by trying every one."""

from dataclasses import dataclass, replace
from itertools import product
from math import ceil, inf, prod
from random import Random

from benchmarks.purchase_by_line import Business, Depot, Line, Slot
from solvers.purchase import solve as solver
from solvers.purchase.verify import verify
from solvers.solution import Quality


@dataclass(frozen=True)
class Solved:
    pallets: dict
    quality: Quality
    weighted_lost: float
    money: float
    todays_gap: float


def solve(whole, **options):
    """Solve a problem, and recheck the result."""
    posed = whole.posed()
    result = solver.solve(posed, **options)
    verify(posed, result)
    figures = result.quality, result.weighted_lost, result.money, result.todays_gap
    return Solved(whole.pallets(result.plan), *figures)


def line(sku="a", demand=(10.0,), *, stock=0.0, target=0.0, pallet=10, **others):
    """A line that can order in every period, for arrival at once."""
    periods = len(demand)
    plain = Line(
        sku=sku,
        units_per_pallet=pallet,
        stock=stock,
        demand=tuple(demand),
        receipts=(0.0,) * periods,
        target=target if isinstance(target, tuple) else (target,) * periods,
        slots=tuple(Slot(period, period) for period in range(periods)),
        counted=range(periods),
        truck_group="can",
    )
    return replace(plain, **others)


def problem(*lines, truck=None, capacity=None, budget=None):
    trucks = {} if truck is None else {"can": tuple(truck)}
    return Business((Depot("north", lines, trucks, capacity),), budget)


def random_line(random, sku, periods, scale=1):
    pallet = random.choice([1, 3, 4, 6, 10]) * scale
    lead = random.choice([0, 0, 1])
    stop = random.choice([periods, periods, periods - 1])

    def amount(most):
        return round(random.uniform(0, most) * pallet, random.choice([0, 2]))

    slots = tuple(
        Slot(
            placed,
            arrives,
            random.choice([None] * 8 + [0, 2]),
            random.choice([inf, inf, amount(3)]),
        )
        for placed in range(periods)
        if (arrives := placed + lead + (random.random() < 0.2)) < stop and random.random() < 0.9
    )
    return Line(
        sku=sku,
        units_per_pallet=pallet,
        stock=random.choice([0.0, amount(2)]),
        demand=tuple(amount(1.2) for _ in range(periods)),
        receipts=tuple(random.choice([0.0, 0.0, 0.0, amount(1)]) for _ in range(periods)),
        target=tuple(amount(1.5) for _ in range(periods)),
        slots=slots,
        counted=range(min((slot.arrives for slot in slots), default=0), stop),
        truck_group=random.choice(["can", "can", "can", "litre", None]),
        priority=random.choice([1.0, 1.0, 0.5, 3.0]),
        min_pallets=random.choice([1, 1, 2, 3]),
        unit_cost=random.choice([0.0, 1.0, 1.0, 2.5]),
    )


def random_problem(seed, scale=1):
    """Every feature at random, with few enough plans to try them all."""
    random = Random(seed)
    while True:
        periods = random.randint(2, 4)
        depots = tuple(
            Depot(
                location,
                tuple(random_line(random, sku, periods, scale) for sku in "abc"[:size]),
                {"can": tuple(scale * random.uniform(-1, 16) for _ in range(periods))},
                random.choice([None, random.uniform(1, 7)]),
            )
            for location, size in zip("ns", random.choice([[2], [3], [2, 1]]), strict=False)
        )
        if (
            20
            < prod(len(choices) for d in depots for one in d.lines for choices in _choices(one))
            < 30_000
        ):
            return Business(depots, random.choice([None, scale * random.uniform(0, 25)]))


def _choices(one):
    most = ceil((sum(one.demand) + max(one.target)) / one.units_per_pallet)
    free = [0, *range(one.min_pallets, max(most, one.min_pallets) + 1)]
    return [free if slot.fixed_pallets is None else [slot.fixed_pallets] for slot in one.slots]


def _outcome(depot, one, pallets, budget):
    """A line's goals and its use of each (limit, size), or None if it breaks a ceiling."""
    stock, goals, use = one.stock, [0.0, 0.0, 0.0], {}
    orders = list(zip(one.slots, pallets, strict=True))
    for t, demand in enumerate(one.demand):
        units = one.units_per_pallet * sum(n for slot, n in orders if slot.arrives == t)
        stock += units + one.receipts[t]
        if one.truck_group in depot.trucks:
            use["truck", depot.location, t, depot.trucks[one.truck_group][t]] = units
        if depot.capacity_pallets is not None:
            use["room", depot.location, t, depot.capacity_pallets] = stock / one.units_per_pallet
        if budget is not None:
            placed = sum(n for slot, n in orders if slot.placed == t)
            use["money", t, budget] = placed * one.units_per_pallet * one.unit_cost
        lost, stock = max(demand - stock, 0), max(stock - demand, 0)
        for slot, n in orders:
            if (
                n
                and slot.arrives == t
                and slot.fixed_pallets is None
                and stock > slot.max_stock + 1e-8
            ):
                return None
        if t in one.counted:
            goals[0] += one.priority * lost
            goals[1] += one.priority * max(one.target[t] - stock, 0)
            goals[2] += stock
    return goals, use


def brute_force(whole):
    """The least (lost, shortfall, stock) of all allowed plans."""
    options = [
        [
            outcome
            for pallets in product(*_choices(one))
            if (outcome := _outcome(depot, one, pallets, whole.budget))
        ]
        for depot in whole.depots
        for one in depot.lines
    ]
    keys = {key for outcomes in options for key in outcomes[0][1]}
    # The first outcome of each line is that of its commitments alone.
    most = {key: max(key[-1], sum(o[0][1].get(key, 0) for o in options)) for key in keys}
    return min(
        tuple(round(sum(goals[goal] for goals, _ in plan), 6) for goal in range(3))
        for plan in product(*options)
        if all(sum(use.get(key, 0) for _, use in plan) <= most[key] + 1e-8 for key in keys)
    )


def goals_of(result):
    return result.weighted_lost, result.quality.objective, result.money
