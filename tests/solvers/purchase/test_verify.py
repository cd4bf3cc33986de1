"""Each breach is caught, starting from a result that passes."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.purchase_by_line import Slot
from schemas.errors import VerificationError
from solvers.purchase import verify as recheck
from solvers.purchase.problem import PurchaseResult
from solvers.solution import Quality
from tests.solvers.purchase.small_problems import line, problem

LINE = line(demand=(25, 4), target=8.0, unit_cost=2.0, priority=2)
QUALITY = Quality("feasible", objective=20.0, bound=15.0, gap=0.25)
RESULT = PurchaseResult(np.array([2, 1]), QUALITY, weighted_lost=10.0, money=6.0)


def verify(whole, result):
    return recheck.verify(whole.posed(), result)


def test_a_plan_exactly_at_every_limit_passes():
    tight = replace(LINE, slots=(Slot(0, 0, fixed_pallets=2), Slot(1, 1, max_stock=6)))
    assert verify(problem(tight, truck=(20, 10), capacity=2, budget=40), RESULT) is None


@pytest.mark.parametrize(
    ("whole", "message"),
    [
        (problem(LINE, line("b")), "2 orders for 3 slots"),
        (problem(), "2 orders for 0 slots"),
        (problem(replace(LINE, slots=(Slot(0, 0),))), "2 orders for 1 slots"),
        (problem(replace(LINE, slots=(Slot(0, 0, 0), Slot(1, 1)))), "override of 0"),
        (problem(replace(LINE, min_pallets=2)), "period 1 is under the minimum"),
        (problem(replace(LINE, slots=(Slot(0, 0), Slot(1, 1, max_stock=5.99)))), "ceiling"),
        (problem(LINE, truck=(20, 9.99)), "period 1, the can truck at north is passed"),
        (problem(LINE, capacity=1.99), "period 0, the depot at north is passed"),
        (problem(LINE, budget=39.99), "period 0, the budget is passed"),
    ],
)
def test_a_broken_rule_is_caught(whole, message):
    with pytest.raises(VerificationError, match=message):
        verify(whole, RESULT)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"plan": np.array([2, 1.5])}, "whole number"),
        ({"plan": np.array([2, -1])}, "whole number"),
        ({"weighted_lost": 5.0}, "lost sales as 5, not 10"),
        ({"money": 6.01}, "money"),
        ({"quality": replace(QUALITY, objective=19.0)}, "objective as 19, not 20"),
        ({"quality": replace(QUALITY, bound=20.5)}, "above the objective"),
        ({"quality": replace(QUALITY, bound=float("nan"))}, "bound"),
        ({"quality": replace(QUALITY, gap=0.0)}, "gap as 0, not 0.25"),
        ({"quality": replace(QUALITY, status="optimal")}, "called optimal"),
    ],
)
def test_a_wrong_figure_is_caught(change, message):
    with pytest.raises(VerificationError, match=message):
        verify(problem(LINE), replace(RESULT, **change))


@pytest.mark.parametrize("limit", [{"truck": (5, 99)}, {"budget": 5}, {"capacity": 0.5}])
def test_nothing_may_be_added_to_a_limit_that_an_override_passes(limit):
    slots = (Slot(0, 0, fixed_pallets=2), Slot(0, 0))
    whole = problem(replace(LINE, demand=(30, 0), target=(0, 0), slots=slots), **limit)
    alone = PurchaseResult(np.array([2, 0]), Quality("optimal", 0, 0, 0), 20.0, 0.0)
    verify(whole, alone)
    with pytest.raises(VerificationError, match=r"period 0, .* is passed"):
        verify(whole, replace(alone, plan=np.array([2, 1]), weighted_lost=0.0))
