import random
from collections import Counter
from dataclasses import replace

import pytest

from benchmarks.shelf_problems import category
from schemas.errors import BadInputError
from solvers.shelf.baselines import in_proportion
from solvers.shelf.layout import lay_out
from solvers.shelf.solve import solve
from tests.solvers.shelf.small_shelves import brute_force, item, profit_of, random_shelf, shelf


def facings(result):
    return Counter(sku for column in result.planogram for sku in column)


def test_tiny_random_shelves_equal_brute_force():
    unfillable = 0
    for seed in range(250):
        problem = random_shelf(seed)
        if (best := brute_force(problem)) is None:
            unfillable += 1
            with pytest.raises(BadInputError):
                solve(problem)
            continue
        result = solve(problem)
        by_sku = {product.sku: product for product in problem.products}
        grid = [[by_sku[sku] for sku in column] for column in result.planogram]
        assert result.quality.status == "optimal", seed
        assert result.quality.objective == pytest.approx(best, abs=1e-6), seed
        assert profit_of(problem, grid) == pytest.approx(best, abs=1e-6), seed
    assert 10 < unfillable < 125


def out_of_scale(seed):
    pick, problem = random.Random(seed), random_shelf(seed)
    money = pick.choice([1, 1, 1e-9, 1e-4, 1e6, 1e12])

    def scaled(product):
        units = pick.choice([1, 1, 1, 1e-6, 1e-3, 1e3, 1e5])
        return replace(
            product,
            margin=product.margin * money,
            unit_cost=product.unit_cost * money,
            base_demand=product.base_demand * units,
            units_per_facing=product.units_per_facing * pick.choice([units] * 3 + [1, 1e5]),
        )

    return replace(problem, products=tuple(map(scaled, problem.products)))


@pytest.mark.parametrize("seed", [45, 60, 73, 76, 101, 186, 221, 258, 605, 676])
def test_figures_far_out_of_scale_keep_restocking_and_the_optimum(seed):
    problem = out_of_scale(seed)
    result, by_sku = solve(problem), {product.sku: product for product in problem.products}
    grid = [[by_sku[sku] for sku in column] for column in result.planogram]
    assert result.quality.status == "optimal"
    assert profit_of(problem, grid) == pytest.approx(brute_force(problem), rel=1e-6, abs=0)


def test_restocking_does_not_slip_through_a_tolerance():
    assert brute_force(out_of_scale(164)) is None
    with pytest.raises(BadInputError, match="more than restocking can serve"):
        solve(out_of_scale(164))


@pytest.mark.parametrize("depth", [0, 8])
def test_the_shortcut_ends_at_the_models_optimum(depth):
    problem = category(55, 60, depth=depth, seed=3)
    quick, plain = (solve(problem, engine=engine).quality for engine in ("auto", "scip"))
    assert quick.status == plain.status == "optimal"
    assert quick.objective == pytest.approx(plain.objective)


def test_with_no_time_there_is_still_a_plan_and_a_true_bound():
    problem = category(30, 14, seed=1)
    hurried, best = solve(problem, time_limit_seconds=1e-6), solve(problem).quality.objective
    assert facings(hurried).total() == 98
    assert hurried.quality.objective - 1e-6 <= best <= hurried.quality.bound + 1e-6 < 2 * best


def test_demand_aimed_at_another_delisted_product_is_lost():
    losers = (item(sku, margin=0.01) for sku in "BC")
    result = solve(shelf(item("A"), *losers))
    assert facings(result) == {"A": 4}
    assert result.quality.objective == pytest.approx(10 * 4**0.5 + 2 * 0.3 * 10 / 2)


def test_a_product_stays_if_its_heir_could_not_be_restocked():
    heir = item("A", units_per_facing=4)
    assert facings(solve(shelf(heir, item("B", margin=0, retained_share=0)))) == {"A": 4}
    assert facings(solve(shelf(heir, item("B", margin=0)))) == {"B": 4}


@pytest.mark.parametrize(
    ("products", "words"),
    [
        ([item("A", max_facings=3)], "within max_facings the products fill at most 1 whole column"),
        ([item("A", min_facings=5, must_list=True)], "min_facings of 5 is more than the 4 cells"),
        ([item("A", units_per_facing=1, must_list=True)], "restocking cannot keep up even at 4"),
        ([item(s, s, must_list=True) for s in "ABC"], r"\(A, B, C\) need 3 columns"),
        ([item("A", max_facings=1, must_list=True), item("B", "b")], "a cannot fill whole columns"),
        ([item(s, min_facings=3, max_facings=3) for s in "AB"], "set columns to 3"),
        ([item("A", units_per_facing=4), item("B", min_facings=9)], "retained_share.*one of A"),
    ],
)
def test_limits_in_conflict_are_named(products, words):
    with pytest.raises(BadInputError, match=words):
        solve(shelf(*products))


def test_classes_follow_the_tree_with_sizes_by_number():
    branches = {"A": ("b", "1100 ml"), "B": ("b", "900 ml"), "C": ("a", "2000 ml")}
    problem = shelf(*(item(sku, branch) for sku, branch in branches.items()), columns=3)
    assert lay_out(problem, dict.fromkeys("ABC", 2)) == (("C", "C"), ("B", "B"), ("A", "A"))


def test_products_stand_in_blocks_and_the_best_at_eye_level():
    problem = shelf(item("A"), item("B", margin=2), item("C"), bonus=(0, 0, 0, 0.1, 0))
    rows = list(zip(*lay_out(problem, {"A": 6, "B": 8, "C": 6}), strict=True))
    assert rows[3] == rows[4] == ("B",) * 4
    assert {"".join(row) for row in rows[:3]} in ({"AACC"}, {"CCAA"})


def test_space_in_proportion_keeps_to_columns_and_limits():
    products = item("A"), item("B"), item("C", "c", max_facings=4), item("D", "d")
    shared = in_proportion(shelf(*products, columns=8), {"A": 6, "B": 2, "C": 50, "D": 4})
    assert [each.facings for each in shared] == [6, 2, 4, 4]
