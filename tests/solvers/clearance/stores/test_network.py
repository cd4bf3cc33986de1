import numpy as np
import pytest

from solvers.clearance.stores.network import Network


@pytest.mark.parametrize("tie", [1, 99, 101, 5000])
def test_no_tie_outweighs_a_step_of_cost(tie):
    network = Network()
    start, _, end = network.nodes(3)
    arcs = network.connect(start, end, 1, cost=[1, 1, 2], tie_break=[tie + 1, tie, 0])
    flows = network.min_cost_flow(np.array([start, end]), np.array([1, -1]), safe_weight=10_000)
    assert arcs.read(flows).tolist() == [0, 1, 0]
