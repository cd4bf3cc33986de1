from itertools import product

import numpy as np
import pytest

from solvers.purchase.contested.knapsack import pack


@pytest.mark.parametrize("seed", range(30))
def test_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    groups, loads = np.arange(10) % 5, 2 * random.integers(-20, 21, 10)
    costs = random.normal(size=10)
    least, most = -random.integers(8), random.integers(8)
    picks = product(*((None, group, group + 5) for group in range(5)))
    sets = ([item for item in pick if item is not None] for pick in picks)
    best = min(costs[items].sum() for items in sets if least <= loads[items].sum() <= most)
    chosen = pack(groups, loads, costs, least, most)
    assert costs[chosen].sum() == pytest.approx(best)
    assert least <= loads[chosen].sum() <= most
    assert len(set(groups[chosen])) == len(chosen)
