from dataclasses import replace
from math import inf

import pytest

from solvers.clearance.countries.leftover_limits import relax_limits
from solvers.clearance.countries.model import build_model
from solvers.clearance.countries.path_cuts import add_path_cuts
from solvers.clearance.countries.scip_search import start_from
from tests.solvers.clearance.countries.problems import random_problem, solve


def selling_all(given, share=1.0):
    stock = float(given.stock.sum() + given.dc_stock.sum())
    return replace(given, min_sold=share * stock, demand=0.6 * given.demand)


@pytest.mark.parametrize("seed", range(6))
def test_the_cuts_keep_the_plain_models_optimum_and_the_starting_plan(seed):
    reach = relax_limits(selling_all(random_problem(seed, countries=2), 0.9), inf)
    plain, cut = build_model(reach.problem), build_model(reach.problem)
    start_from(cut, reach.problem, reach.plan, add_path_cuts(cut, reach.problem, reach.plan))
    assert cut.scip.checkSol(cut.scip.getSols()[0], original=True)
    for model in (plain, cut):
        model.scip.optimize()
    assert cut.scip.getObjVal() == pytest.approx(plain.scip.getObjVal(), abs=1e-3)


def test_a_small_problem_that_must_sell_all_it_can_is_proven_optimal():
    given = random_problem(11, countries=5, clusters=6, prices=4, periods=4)
    assert solve(selling_all(given, 0.99)).quality.status == "optimal"
