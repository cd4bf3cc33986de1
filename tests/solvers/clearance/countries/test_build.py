import numpy as np
import pytest

from schemas.clearance.settings import ClearanceOptions
from solvers.clearance.countries.caps import country_caps
from tests.solvers.clearance.chains import run_paper


def caps(sales, stock=0, dc_stock=100, **settings):
    sales = np.array(sales, dtype=float)[:, None]
    stock = np.broadcast_to(stock, len(sales))[:, None]
    options = ClearanceOptions(**{"cap_slack": 0} | settings)
    return country_caps(sales, stock, np.array([dc_stock]), sales >= 0, options).ravel().tolist()


def test_caps_share_the_dc_stock_by_sales_with_slack():
    assert caps([10, 30]) == [25, 75]
    assert caps([10, 30], cap_slack=0.25) == [32, 94]
    assert caps([10, 90], cap_slack=0.1) == [11, 99]


def test_a_country_that_sells_far_worse_than_the_rest_is_dropped():
    assert caps([10] * 5, stock=[1, 1, 1, 1, 90]) == [25, 25, 25, 25, 0]
    assert caps([10] * 3, stock=[1, 1, 90]) == [34, 34, 34]


def test_a_point_or_two_of_sell_through_shuts_nobody_out():
    sales, stock = [69, 72, 72, 72, 73], [31, 28, 28, 28, 27]
    assert caps(sales, stock)[0] == 20
    assert caps(sales, stock, poor_seller_gap=0)[0] == 0


def test_the_smallest_share_is_dropped_until_all_reach_the_minimum():
    assert caps([8, 9, 83], min_cluster_units=9) == [0, 10, 91]
    assert caps([1, 1], min_cluster_units=101) == [0, 0]


def test_a_cluster_that_never_sold_is_shared_equally():
    assert caps([0, 0]) == [50, 50]


def test_a_given_cap_replaces_the_computed_one():
    assert run_paper().by_country("cap") == {"M1": 4, "M2": 4}
    assert run_paper(shipment_caps="M1,G,N,5 M2,G,N,2").by_country("cap") == {"M1": 5, "M2": 2}


@pytest.mark.parametrize(
    ("blocks", "cap"), [("M2", 0), ("M2,R1", 1), ("J3,R1 J4", 1), ("J3,R1", 7), ("M2,Typo", 7)]
)
def test_blocks_win_over_a_given_cap(blocks, cap):
    done = run_paper(
        products="+ R2,G,N", stock="+ A2,R2,1", shipment_caps="M2,G,N,9", blocks=blocks
    )
    assert done.by_country("cap")["M2"] == cap


def test_stock_adds_up_sizes_and_open_orders_in_whole_units():
    done = run_paper(
        products="+ R1-L,G,N,R1", stock="+ J3,R1-L,2.7 J3,Unknown,5", open_orders="J4,R1,3"
    )
    assert done.by_country("stock") == {"M1": 2, "M2": 5}


def test_references_without_stock_are_not_of_this_season():
    done = run_paper(products="+ Old,G,N Older,G,Gone", sales="+ J1,Old,500 J1,Older,9")
    assert done.by_country("cap") == {"M1": 4, "M2": 4}


def test_a_price_exactly_at_the_least_discount_is_allowed():
    done = run_paper({"min_discount": 0.35}, prices="M1,G,N,17.95 M2,G,N,19.984615384615385")
    assert done.countries.markdowns["price"].max() == 12.99


@pytest.mark.parametrize(("regular", "price"), [(8.5, 7.99), (7.5, 7.5)])
def test_without_a_low_enough_price_the_lowest_or_its_own_is_taken(regular, price):
    done = run_paper(prices=f"M1,G,N,17.95 M2,G,N,{regular}")
    assert done.countries.markdowns.filter(country="M2")["price"].to_list() == [price, price]
    assert done.countries.warnings[0].endswith("is lower: M2 G N.")


def test_gaps_in_the_demand_are_filled_with_caution_and_named():
    done = run_paper(
        clearance_demand="M1,G,N,regular,,1 M1,G,N,clearance,5.99,2 M2,G,N,clearance,7.99,3"
    )
    assert done.countries.clearance_demand["units"].to_list() == [1, 2, 2, 0, 3, 0]
    named = [warning.split(": ")[-1] for warning in done.countries.warnings]
    assert named == ["M2 G N.", "M1 G N, M2 G N."]


def test_a_country_without_a_price_gets_none_of_the_cluster():
    done = run_paper(prices="M1,G,N,17.95", clearance_demand="M1,G,N,regular,,9")
    assert done.by_country("units") == {"M1": 6}
    assert set(done.by_store("target")) == {"J1", "J2"}
