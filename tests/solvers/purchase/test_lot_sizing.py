from dataclasses import replace
from random import Random

import numpy as np

from benchmarks.purchase_by_line import Slot
from solvers.purchase.goals import score
from solvers.purchase.lot_sizing import plan_alone
from tests.solvers.purchase.small_problems import line, problem, random_line, solve
from tests.solvers.purchase.test_model import optimum


def alone(one):
    plan, [proven] = plan_alone(problem(one).posed())
    return tuple(plan.tolist()) if proven else None


def test_equals_the_model_on_long_random_lines():
    for seed in range(80):
        one = random_line(Random(seed), "a", periods=8)
        posed = problem(one).posed()
        assert score(posed, np.array(alone(one), int)) == optimum(problem(one)), seed


def test_one_larger_order_can_hold_less_than_two_minimum_ones():
    assert alone(line(demand=(30, 30, 0), min_pallets=5)) == (6, 0, 0)


def test_millions_of_single_units_under_a_ceiling_need_no_solver():
    slots = tuple(Slot(day, day, max_stock=4e6) for day in range(3))
    one = line(demand=(1e6 + 0.5,) * 3, target=5e6, pallet=1, slots=slots, min_pallets=1000)
    assert alone(one) == (5_000_000, 1_000_001, 1_000_000)


def test_a_line_with_too_many_choices_goes_to_the_model():
    slots = (Slot(0, 0, max_stock=100_000), Slot(2, 2))
    one = replace(line(demand=(1e5, 3e5, 1e5), pallet=1), slots=slots)
    assert alone(one) is None
    result = solve(problem(one))
    assert (result.pallets["north", "a"], result.quality.status) == ((200_000, 100_000), "optimal")
