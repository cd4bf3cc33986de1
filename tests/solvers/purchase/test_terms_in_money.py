"""Suppliers' terms, mixed at random, against trying every plan."""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import product
from math import inf
from random import Random

import numpy as np
import pytest

from benchmarks.purchase_by_line import Business, Depot, Slot, Terms
from schemas.errors import VerificationError
from solvers.purchase import solve as solver
from solvers.purchase.verify import verify
from tests.solvers.purchase.small_problems import goals_of, line, solve

MOST = 5
"""No ceiling of these problems allows more pallets than this."""


def random_line(random, sku, count):
    pallet, cost = random.choice([1, 2, 2.5, 4]), random.choice([1.0, 2.0, 3.0])
    chances = random.sample([(who, day) for who in "XY" for day in range(2)], count)
    leads = {"X": 0, "Y": random.choice([0, 1])}
    slots = []
    for who, day in sorted(chances):
        price = cost * random.choice([1, 1, 1.25, 0.75])
        breaks = ((0, price), (random.randint(2, 4), price * 0.6))[: random.choice([1, 2])]
        fixed, ceiling = random.choice([None] * 9 + [1]), pallet * random.uniform(1, 3.9)
        slots.append(Slot(day, day + leads[who], fixed, ceiling, who, breaks))
    return line(
        sku,
        [pallet * random.choice([0.5, 1, 1.2, 2]) for _ in range(3)],
        stock=pallet * random.choice([0, 1, 3]),
        target=pallet * random.choice([0, 0.5, 1]),
        pallet=pallet,
        slots=tuple(slots),
        counted=range(min(slot.arrives for slot in slots), 3),
        min_pallets=random.choice([1, 1, 2]),
        weight=random.choice([1.0, 3.0]),
        holding_cost=0.05 * cost,
        leftover=((pallet, cost * 1.3), (3 * pallet, cost * 0.9)),
    )


def random_problem(seed):
    random = Random(seed)
    counts = random.choice([[2, 2], [3, 1], [2, 1, 1], [4]])
    suppliers = {
        who: Terms(*(random.choice(each) for each in ([0, 6, 14], [0, 1, 4], [inf, 10, 20])))
        for who in "XY"
    }
    depot = Depot(
        "north",
        tuple(random_line(random, sku, count) for sku, count in zip("abc", counts, strict=False)),
        {"can": (random.choice([8.0, 14.0, 30.0]),) * 3},
        random.choice([None, None, 8.0]),
        random.choice([None, 20.0]),
        random.choice([0, 0, 0.5]),
        suppliers,
    )
    return Business((depot,), random.choice([None, 18.0]))


def outcome(whole, sizes):
    """A plan's goals, and what it uses by limit and period. None if it breaks another rule."""
    [depot], sizes = whole.depots, iter(sizes)
    goals, use, values, chosen = [0, 0, 0], defaultdict(float), defaultdict(float), set()
    for one in depot.lines:
        orders, stock = [(slot, n) for slot in one.slots if (n := next(sizes))], one.stock
        for slot, n in orders:
            value = n * one.units_per_pallet * [p for start, p in slot.prices if start <= n][-1]
            goals[2] += value
            values[slot.supplier, slot.placed] += value
            use["money", slot.placed] += value
            use["units", slot.arrives] += n * one.units_per_pallet
            use["kg", slot.arrives] += n * one.units_per_pallet * one.weight
            chosen |= {(slot.supplier, slot.placed)} if slot.fixed_pallets is None else set()
        for day, demand in enumerate(one.demand):
            arriving = [(slot, n) for slot, n in orders if slot.arrives == day]
            stock += one.units_per_pallet * sum(n for _, n in arriving)
            use["room", day] += stock / one.units_per_pallet
            lost, stock = max(demand - stock, 0), max(stock - demand, 0)
            if any(s.fixed_pallets is None and stock > s.max_stock for s, _ in arriving):
                return None
            if day in one.counted:
                goals[0] += lost
                goals[1] += max(one.target[day] - stock, 0)
                goals[2] += stock * one.holding_cost
        (near, high), (far, low) = one.leftover
        goals[2] -= high * min(stock, near) + low * max(min(stock, far) - near, 0)
    for order, value in values.items():
        terms = depot.suppliers[order[0]]
        if order in chosen and value < terms.min_value - 1e-8:
            return None
        goals[2] += terms.order_cost * (value < terms.free_above - 1e-8)
    return tuple(round(goal, 6) for goal in goals), use


@cache
def brute_force(seed):
    whole = random_problem(seed)
    [depot] = whole.depots
    limits = {"units": depot.trucks["can"][0], "kg": depot.max_weight}
    limits |= {"room": depot.capacity_pallets, "money": whole.budget}
    choices = [
        [slot.fixed_pallets] if slot.fixed_pallets else [0, *range(one.min_pallets, MOST + 1)]
        for one in depot.lines
        for slot in one.slots
    ]
    outcomes = [found for sizes in product(*choices) if (found := outcome(whole, sizes))]
    committed = outcomes[0][1]

    def allowed(use):
        for (what, day), used in list(use.items()):
            if used > max(limits[what] or inf, committed[what, day]) + 1e-8:
                return False
            fill = max(use[each, day] / (limits[each] or inf) for each in ("units", "kg"))
            if 0 < fill < depot.min_fill - 1e-8 and not committed["units", day]:
                return False
        return True

    return min(goals for goals, use in outcomes if allowed(use))


@pytest.mark.parametrize(("engine", "seeds"), [("auto", range(100)), ("scip", range(20))])
def test_equals_brute_force(engine, seeds):
    for seed in seeds:
        result = solve(random_problem(seed), engine=engine)
        assert goals_of(result) == pytest.approx(brute_force(seed), abs=1e-3), seed
        assert result.quality.status == "optimal", seed


def test_planning_by_period_keeps_every_term_and_its_bound_holds(monkeypatch):
    monkeypatch.setattr(solver, "SMALL", 0)
    as_good = 0
    for seed in range(100):
        result, (lost, shortfall, _) = solve(random_problem(seed)), brute_force(seed)
        if result.weighted_lost <= lost + 1e-4:
            assert result.quality.bound <= shortfall + 1e-4, seed
            as_good += result.quality.objective <= shortfall + 1e-4
    assert as_good >= 60


ONE_ORDER = line(slots=(Slot(0, 0, supplier="X", prices=((0, 2.0), (2, 1.5))),), weight=3.0)
DEPOT = Depot("north", (replace(ONE_ORDER, leftover=((0, 0),)),), {"can": (100.0,)})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"suppliers": {"X": Terms(min_value=20.01)}}, "X for north .* under its minimum value"),
        ({"suppliers": {"X": Terms(order_cost=5, free_above=20.01)}}, "money as 20, not 25"),
        ({"max_weight": 29.9}, "30 of 29.9 kg"),
        ({"min_fill": 0.11}, "under its minimum fill of 11%"),
    ],
)
def test_the_recheck_catches_each_term(change, message):
    exact = {"suppliers": {"X": Terms(20, 5, 20)}, "max_weight": 300.0, "min_fill": 0.1}
    posed = Business((replace(DEPOT, **exact),)).posed()
    result = solver.solve(posed)
    verify(posed, result)
    with pytest.raises(VerificationError, match=message):
        verify(Business((replace(DEPOT, **change),)).posed(), result)


def test_the_recheck_prices_all_units_at_the_break():
    posed = Business((DEPOT,)).posed()
    with pytest.raises(VerificationError, match="money as 20, not 40"):
        verify(posed, replace(solver.solve(posed), plan=np.array([2])))
