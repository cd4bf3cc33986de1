from solvers.solution import Quality


def test_the_gap_is_a_share_of_the_larger_figure_for_costs_and_profits():
    assert Quality.of(100, 75) == Quality("feasible", 100, 75, 0.25)
    assert Quality.of(75, 100).gap == Quality.of(-100, -75).gap == 0.25


def test_rounding_error_is_no_gap_but_a_tiny_objective_proves_nothing():
    assert Quality.of(100, 100 - 1e-8, 1e-9) == Quality("optimal", 100, 100, 0)
    assert Quality.of(2e-12, 1e-12, 1e-9).status == "feasible"
    assert Quality.of(0, 0).status == "optimal"


def test_a_total_is_optimal_only_if_every_part_is():
    unproven = Quality("feasible", 10, 10, 0)
    assert Quality.total([Quality.of(5, 5), unproven]) == Quality("feasible", 15, 15, 0)
    assert Quality.total([]) == Quality("optimal", 0, 0, 0)
