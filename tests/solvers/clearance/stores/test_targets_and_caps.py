import numpy as np
import pytest

from schemas.clearance.settings import ClearanceOptions
from solvers.clearance.stores.caps import reference_caps
from solvers.clearance.stores.targets import store_targets
from tests.solvers.clearance.chains import run_paper


def targets(stock, incoming, sales, total_sales=0, blocked=False, gives=True):
    arrays = np.broadcast_arrays(np.array(sales, dtype=float), total_sales, blocked, gives)
    return store_targets(np.array(stock), incoming, *arrays).tolist()


def test_targets_follow_sales_by_largest_remainder():
    assert targets([4, 0, 0], 6, [1, 2, 4]) == [1, 3, 6]


def test_a_store_that_is_blocked_or_has_no_sales_keeps_what_it_has():
    assert targets([5, 3, 0, 0], 4, [0, 9, 1, 1], blocked=[False, True, False, False]) == [
        5,
        3,
        2,
        2,
    ]
    assert targets([5, 3], 4, [1, 1], blocked=True) == [5, 3]


def test_without_sales_of_the_cluster_total_sales_decide_or_else_all_are_equal():
    assert targets([0, 0], 8, [0, 0], total_sales=[1, 3]) == [2, 6]
    assert targets([0, 0], 8, [0, 0]) == [4, 4]


def test_without_transfers_only_the_rest_is_shared():
    assert targets([9, 4, 0, 0], 4, [1, 1, 1, 1], gives=False) == [9, 4, 2, 2]


def test_a_new_store_borrows_the_sales_of_its_like():
    assert run_paper(locations="+ J5,store,M2,A2,L2").by_store("received")["J5"] == 0
    assert run_paper(locations="+ J5,store,M2,A2,L2,J1").by_store("received")["J5"] == 1


@pytest.mark.parametrize(
    ("least", "caps"),
    [
        (1, [2, 3, 0, 9]),
        (3, [5, 9, 0, 0]),
        (6, [13, 0, 0, 0]),
        (2, [2, 3, 0, 9]),
        (14, [0, 0, 0, 0]),
    ],
)
def test_caps_share_by_need_and_drop_the_worst_seller_first(least, caps):
    need, through = np.array([[1], [2], [0], [7]]), np.array([[0.9], [0.5], [0.7], [0.1]])
    found = reference_caps(need, np.array([10.0]), through, ClearanceOptions(min_store_units=least))
    assert found.ravel().tolist() == caps


def test_a_store_gets_none_of_a_reference_that_it_sells_poorly():
    done = run_paper(
        products="+ R2,G,N",
        stock="+ A1,R2,6 J4,R1,1",
        sales="J1,R1,1 J2,R1,1 J3,R1,1 J4,R2,9",
        clearance_demand="M2,G,N,regular,,9",
    )
    assert [leg for leg in done.legs if leg.endswith("J4")] == ["R2 A2 J4"]


def test_a_blocked_store_gets_nothing_and_the_others_get_its_share():
    assert run_paper(blocks="J3").by_store("received") == {"J1": 2, "J2": 1, "J3": 0, "J4": 3}


def test_a_country_without_dc_units_still_empties_its_warehouses():
    done = run_paper(locations="+ W2,warehouse,M1", stock="+ W2,R1,4", shipment_caps="M1,G,N,0")
    legs = {leg: units for leg, units in done.legs.items() if "W" in leg}
    assert legs == {"R1 W1 J1": 2, "R1 W2 J1": 1, "R1 W2 J2": 3}


SWAP = {"locations": "+ J5,store,M2,A2,L3", "stock": "+ J5,R1,9", "sales": "+ J5,R1,1"}


def test_a_transfer_between_stores_shows_as_legs_through_platforms():
    legs = {leg: units for leg, units in run_paper(**SWAP).legs.items() if "L" in leg}
    assert legs == {"R1 J5 L3": 6, "R1 L3 L2": 6, "R1 L2 J3": 3, "R1 L2 J4": 3}


def test_transfers_between_stores_can_be_switched_off():
    done = run_paper({"store_transfers": False}, **SWAP)
    assert done.by_store("target")["J5"] == 9 and not any(done.by_store("sent").values())


def test_need_that_the_caps_leave_unmet_is_reported():
    done = run_paper({"min_store_units": 50})
    assert done.legs == {} and done.stores.totals == {"transport_cost": 0, "unmet_units": 6}
    assert "6 units short of their targets, with 4 planned units kept" in done.stores.warnings[0]
