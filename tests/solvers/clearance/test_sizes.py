import numpy as np
import polars as pl
import pytest

from solvers.clearance.sizes import split_by_size
from solvers.clearance.verify.inputs import as_categorical, read_inputs
from solvers.clearance.verify.sizes import check_sizes
from tests.solvers.clearance.chains import paper, run
from tests.solvers.demand.clearance.shops import frame


def sized(stock, **changes):
    """The reference R1 in the sizes S, M and L, of which M is the key."""
    tables = paper(products="S,G,N,R1 M,G,N,R1 L,G,N,R1", stock=stock, **changes)
    return tables | {"products": tables["products"].with_columns(key_size=pl.col("sku") == "M")}


def breaches(tables, shipments, by_sku):
    facts = read_inputs(tables, [tables["stock"].lazy()])
    return list(check_sizes(facts, as_categorical(shipments), as_categorical(by_sku)))


def legs(name, *rows):
    return frame(f"{name} origin destination units", *rows)


def split(tables, *rows):
    shipments = legs("reference", *(("R1", *row) for row in rows))
    by_sku = split_by_size(shipments, tables)
    assert breaches(tables, shipments, by_sku) == []
    return {" ".join(leg): units for *leg, units in by_sku.rows()}


def test_a_scarce_key_size_goes_to_the_store_that_lacks_it():
    tables = sized("A1,M,1 A1,S,5 J1,M,1 J2,S,1")
    assert split(tables, ("A1", "J1", 2), ("A1", "J2", 1)) == {"M A1 J2": 1, "S A1 J1": 2}


def test_a_transfer_between_dcs_carries_the_key_size_wanted_beyond():
    tables = sized("A1,M,1 A1,S,9")
    assert split(tables, ("A1", "A2", 1), ("A2", "J3", 1)) == {"M A1 A2": 1, "M A2 J3": 1}


@pytest.mark.parametrize(("held", "sent"), [(1, "S"), (2, "M")])
def test_a_store_gives_up_a_key_size_but_not_its_last(held, sent):
    tables = sized(f"J1,M,{held} J1,S,4")
    moved = split(tables, ("J1", "L1", 1), ("L1", "J2", 1))
    assert moved == {f"{sent} J1 L1": 1, f"{sent} L1 J2": 1}


def test_other_units_follow_the_sizes_that_sell():
    tables = sized("A1,S,20 A1,L,20 J1,M,1", sales="J1,S,299 J1,L,99")
    assert split(tables, ("A1", "J1", 8)) == {"L A1 J1": 2, "S A1 J1": 6}


@pytest.mark.parametrize("seed", range(8))
def test_any_plan_can_be_picked(seed):
    rng = np.random.default_rng(seed)
    places = ["A1", "A2", "W1", "J1", "J2", "J3", "J4"]
    stock = " ".join(f"{at},{size},{rng.integers(0, 5)}" for at in places for size in "SML")
    sales = " ".join(f"{at},S,{rng.integers(1, 30)}" for at in places[3:])
    tables = sized(stock, sales=sales, clearance_demand="M1,G,N,regular,,30 M2,G,N,regular,,40")
    shipments = run(tables).stores.shipments
    assert sum(split(tables, *shipments.drop("reference").rows()).values()) > 0


@pytest.mark.parametrize(
    ("rows", "rule"),
    [
        ([("M", "J1", "L1", 2), ("M", "L1", "J2", 2)], "more of a size than it has: J1 M"),
        ([("S", "J1", "L1", 2), ("L", "L1", "J2", 2)], "more of a size than it has: L1 L"),
        ([("S", "J1", "L1", 1), ("S", "L1", "J2", 1)], "do not add up"),
        ([("X", "J1", "L1", 2), ("X", "L1", "J2", 2)], "known SKU"),
    ],
)
def test_the_recheck_finds(rows, rule):
    shipments = legs("reference", ("R1", "J1", "L1", 2), ("R1", "L1", "J2", 2))
    assert rule in " ".join(breaches(sized("J1,M,1 J1,S,4"), shipments, legs("sku", *rows)))
