import logging
import random
import signal
from concurrent.futures import ThreadPoolExecutor
from math import inf
from time import monotonic, sleep

import pytest
from pyscipopt import LP, SCIP_EVENTTYPE, quicksum

from solvers import scip as shared
from solvers.scip import Ending, money_unit, new_model, offer_start, optimise, solve_lp


def market_split():
    """Small, and far too hard to finish."""
    rng, scip = random.Random(0), new_model("split")
    chosen = [scip.addVar(vtype="B") for _ in range(50)]
    for _ in range(6):
        sizes = [rng.randrange(100) for _ in chosen]
        miss = scip.addVar(obj=1) - scip.addVar(obj=1)
        scip.addCons(quicksum(map(lambda a, x: a * x, sizes, chosen)) + miss == sum(sizes) // 2)
    return scip


def one_number(sense="minimize", **bounds):
    scip = new_model("one")
    number = scip.addVar(vtype="I", **bounds)
    scip.setObjective(number, sense)
    return scip, number


def test_an_optimum_is_its_own_bound():
    assert optimise(one_number(lb=3)[0], inf) == Ending("optimal", 3)


@pytest.mark.parametrize(("sense", "bound"), [("minimize", -inf), ("maximize", inf)])
def test_without_time_nothing_is_proven(sense, bound):
    assert optimise(one_number(sense, ub=9)[0], 0) == Ending("out of time", bound, bound > 0)


def test_infeasible_and_unbounded_models_give_no_bound():
    scip, number = one_number(ub=2)
    scip.addCons(number >= 3)
    assert optimise(scip, inf) == Ending("infeasible", -inf)
    assert optimise(one_number("maximize")[0], inf) == Ending("failed", inf, True)


def test_other_limits_stop_with_a_bound():
    assert optimise(market_split(), inf, nodes=1) == Ending("stopped", pytest.approx(0, abs=1e-6))
    scip = market_split()
    scip.setParam("limits/memory", 0)
    assert optimise(scip, inf).status == "stopped"


def test_a_resumed_search_gets_all_of_its_new_time():
    scip = market_split()
    optimise(scip, monotonic() + 0.2)
    deadline = monotonic() + 0.1
    assert optimise(scip, deadline).status == "out of time"
    assert monotonic() > deadline - 0.01


def failing_with(error):
    class Failing(shared.Model):
        def optimizeNogil(self):
            raise error

    return Failing()


def test_numerical_trouble_proves_nothing_and_other_errors_are_raised():
    assert optimise(failing_with(Exception("SCIP: error in LP solver!")), inf).status == "failed"
    with pytest.raises(MemoryError):
        optimise(failing_with(MemoryError()), inf)


def test_ctrl_c_ends_a_search(ctrl_c):
    scip, pressed = market_split(), []

    def press(*_):
        if not pressed:
            pressed.append(True)
            signal.raise_signal(signal.SIGINT)

    scip.attachEventHandlerCallback(press, [SCIP_EVENTTYPE.NODESOLVED])
    with pytest.raises(KeyboardInterrupt):
        optimise(scip, monotonic() + 30)
    assert scip.getStatus() == "userinterrupt"


def test_ctrl_c_is_still_heard_after_searches_that_overlapped(ctrl_c):
    with ThreadPoolExecutor() as pool:
        for seconds in (0.15, 0.2):
            pool.submit(optimise, market_split(), monotonic() + seconds)
            sleep(0.05)
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def test_searches_in_other_threads_can_be_abandoned():
    with ThreadPoolExecutor() as pool:
        search = pool.submit(optimise, market_split(), monotonic() + 30)
        shared.abandoned.set()
    shared.abandoned.clear()
    assert isinstance(search.exception(), KeyboardInterrupt)


@pytest.mark.parametrize(("value", "kept"), [(5, True), (2, False)])
def test_a_start_is_kept_or_its_loss_is_logged(value, kept, caplog):
    caplog.set_level(logging.DEBUG, "solvers.scip")
    scip, number = one_number()
    scip.addCons(number >= 3)
    start = scip.createSol()
    start[number] = value
    offer_start(scip, start)
    assert (scip.getNSols(), len(caplog.records)) == (kept, not kept)


def test_only_an_optimum_near_the_plans_true_value_proves_it():
    assert Ending("optimal", 999.9999).bound_given(1000) == 1000
    assert Ending("optimal", 990).bound_given(1000) == 990
    assert Ending("stopped", 999.9999).bound_given(1000) == 999.9999


def test_a_plan_that_passes_the_bound_refutes_it():
    assert Ending("optimal", 1010).bound_given(1000) == -inf
    assert Ending("optimal", 990, maximising=True).bound_given(1000) == inf
    assert Ending("stopped", 1000.00001).bound_given(1000) == 1000


def test_only_extreme_money_is_rescaled():
    assert money_unit(0) == money_unit(5) == money_unit(-1e9) == 1
    assert all(1e4 < size / money_unit(size) < 1e6 for size in (1e-12, 0.5, 1e24))


def test_a_linear_programme_gives_its_optimum_or_nothing():
    lp = LP()
    lp.addCol([], obj=2, lb=3)
    lp.addRow([(0, 1.0)], 0, 5)
    assert (solve_lp(lp), solve_lp(lp, deadline=0)) == (6, None)
    lp.chgSide(0, 0, 1)
    assert solve_lp(lp) is None
