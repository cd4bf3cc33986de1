import pytest

from schemas.clearance.settings import ClearanceOptions
from solvers.clearance.planning.checks import check_tables
from tests.solvers.clearance.chains import paper


def check(**changes):
    return check_tables(paper(**changes), ClearanceOptions())


def test_the_papers_example_is_clean():
    assert check() == ([], [])


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        ({"locations": "+ J5,store,,A1"}, "locations.csv 9 country", "J5 has no country"),
        ({"locations": "+ J5,Store,M1,A2"}, "locations.csv 9 dc", "both A1 and A2"),
        ({"locations": "+ J5,store,M3,W1"}, "locations.csv 9 dc", "W1 is not a distribution"),
        ({"locations": "+ J5,store,M3"}, "locations.csv 9 dc", "serves the country M3"),
        ({"locations": "+ J5,store,M1,A1,L1,J9"}, "locations.csv 9 like", "J9, which is not"),
        ({"locations": "+ J5,store,M1,A1,W1"}, "locations.csv 9 platform", "name of a location"),
        ({"locations": "A1,dc A2,dc W1,warehouse,M1,A1"}, "locations.csv 2 kind", "No location"),
        ({"blocks": "J9"}, "blocks.csv 2 location", "neither a store nor a country"),
        ({"blocks": "M1", "locations": "+ M1,store,M1"}, "blocks.csv 2 location", "is both"),
        ({"blocks": "J1,S", "products": "+ S,G,N,R1"}, "blocks.csv 2 reference", "one size"),
        ({"products": "+ S,G,O,R1"}, "products.csv 3 cluster", "not in the same group"),
        ({"stock": "+ J9,R1,1"}, "stock.csv 6 location", "J9 is not in the locations"),
        ({"open_orders": "J9,R1,1"}, "open_orders.csv 2 location", "J9 is not in the locations"),
        ({"stock": "A1,R1,0.5"}, "None None None", "nothing to clear"),
        ({"stock": "A1,R1,0"}, "None None None", "nothing to clear"),
        ({"products": "+ R2,G,O", "stock": "+ A1,R2,1"}, "products.csv 3 cluster", "any country"),
        (
            {"prices": "M2,G,N,9", "clearance_demand": "M2,G,N,regular,,1"},
            "products.csv 2 cluster",
            "stock in M1 but no price",
        ),
        ({"groups": "H,1"}, "products.csv 2 group", "no salvage price"),
        ({"price_ladder": "M1,G,3.99"}, "prices.csv 3 group", "no clearance prices in M2"),
        ({"shipment_caps": "M9,G,N,1"}, "shipment_caps.csv 2 cluster", "no cluster N of G in M9"),
        ({"clearance_demand": "+ M1,G,N,regular,,1"}, "clearance_demand.csv 8 season", "second"),
        ({"clearance_demand": "+ M1,G,N,clearance,,1"}, "clearance_demand.csv 8 price", "no price"),
        (
            {"clearance_demand": "+ M1,G,N,Clearance,3.99,1"},
            "clearance_demand.csv 8 price",
            "second",
        ),
    ],
)
def test_a_problem_names_its_place_and_its_fix(changes, place, words):
    (problem,), _ = check(**changes)
    assert f"{problem.file} {problem.row} {problem.column}" == place
    assert words in problem.message and problem.fix


@pytest.mark.parametrize(
    ("changes", "ending"),
    [
        ({"locations": "+ J5,store,M1"}, "swap no stock: J5."),
        ({"blocks": "J1,R9"}, "do nothing: R9."),
        ({"stock": "+ J2,R9,4"}, "left out: R9."),
        ({"stock": "+ J2,R1,0.5"}, "rounded down: R1."),
        ({"sales": "+ J9,R1,4"}, "left out: J9."),
        ({"sales": "+ J1,R2"}, "left out: R2."),
        ({"prices": "+ M9,G,N,9"}, "left out: M9."),
        ({"clearance_demand": "+ M1,G,N,clearance,4.5,1"}, "never chosen: M1 G 4.5."),
    ],
)
def test_what_is_left_out_is_named_in_a_warning(changes, ending):
    problems, (warning,) = check(**changes)
    assert not problems and warning.endswith(ending)


def test_a_long_list_of_problems_is_cut_short():
    problems, _ = check(locations="+" + " ".join(f"S{at},store" for at in range(30)))
    assert len(problems) == 21 and "10 more" in problems[-1].message
