"""The recheck must catch each way in which a plan can be wrong."""

from dataclasses import replace

import polars as pl
import pytest

from schemas.errors import VerificationError
from tests.solvers.clearance.chains import paper, run_paper


@pytest.fixture(scope="module")
def done():
    return run_paper()


def changed(frame, row, column, value):
    frame = frame.with_columns(pl.col(column).cast(pl.Float64))
    frame[row, column] = value
    return frame


@pytest.mark.parametrize(
    ("name", "row", "column", "value", "rule"),
    [
        ("country_shipments", 0, "units", -1, "negative or not whole"),
        ("country_shipments", 0, "units", 1.5, "negative or not whole"),
        ("country_shipments", 0, "units", 4, "more than the DCs hold"),
        ("country_shipments", 1, "cap", 2, "country gets more than its cap"),
        ("country_shipments", 0, "stock", 3, "not what its locations hold"),
        ("country_shipments", 0, "expected_sales", 2, "do not follow"),
        ("country_shipments", 0, "leftover", 1, "do not follow"),
        ("country_shipments", 1, "units", 2, "draws more from the DCs"),
        ("markdowns", 1, "price", 4.5, "off the ladder"),
        ("markdowns", 0, "price", 3.99, "price rises"),
        ("markdowns", 1, "price", 3.99, "profit is stated"),
        ("markdowns", 1, "period", 1, "exactly one row"),
        ("shipments", 0, "units", 2.5, "whole, positive"),
        ("shipments", 0, "units", 6, "sends more than it has: A1"),
        ("shipments", 0, "units", 2, "sends more than it has: A2"),
        ("store_targets", 0, "target", 1, "more than its need"),
        ("store_targets", 0, "target", 5, "add up to more"),
        ("store_targets", 0, "stock", 1, "column stock"),
        ("store_targets", 0, "received", 0, "column received"),
        ("store_targets", 0, "sent", 1, "column sent"),
        ("store_targets", 0, "sent", 1, "more than its excess"),
        ("store_targets", 0, "unmet", 1, "column unmet"),
        ("store_caps", 0, "cap", 1, "store receives more than its cap"),
    ],
)
def test_a_wrong_cell(done, name, row, column, value, rule):
    frame = (vars(done.countries) | vars(done.stores))[name]
    with pytest.raises(VerificationError, match=rule):
        done.verify(**{name: changed(frame, row, column, value)})


@pytest.mark.parametrize(
    ("leg", "rule"),
    [
        ("R1 A1 J3", "No such route"),
        ("R1 W1 J3", "No such route"),
        ("R1 J1 J2", "No such route"),
        ("R1 L1 L2", "No such route"),
        ("R1 J1 L1", "left on a platform"),
        ("R1 J1 L1", "do not get back"),
        ("R1 L1 J1", "sends more than it has: L1"),
        ("R9 A1 J1", "known reference"),
    ],
)
def test_a_wrong_leg(done, leg, rule):
    legs = done.stores.shipments
    extra = pl.DataFrame([(*leg.split(), 1)], schema=legs.schema, orient="row")
    with pytest.raises(VerificationError, match=rule):
        done.verify(shipments=pl.concat([legs, extra]))


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"blocks": "J1"}, "blocked for it: J1"),
        ({"blocks": "J3,R1"}, "blocked for it: J3"),
        ({"blocks": "M2,R1"}, "blocks let in: M2"),
        ({"shipment_caps": "M2,G,N,2"}, "more than its cap: M2"),
    ],
)
def test_a_plan_that_ignores_a_table(done, changes, rule):
    with pytest.raises(VerificationError, match=rule):
        replace(done, tables=paper(**changes)).verify()


@pytest.mark.parametrize(
    ("setting", "rule"),
    [
        ({"min_discount": 0.3}, "least discount: M2"),
        ({"min_country_units": 2}, "min_country_units: M1"),
        ({"max_salvage_share": 0.1}, "max_salvage_share is missed by 1.2"),
        ({"max_dc_leftover_share": 0.0}, "max_dc_leftover_share is missed by 2.0"),
        ({"decay": 0.5}, "do not follow"),
    ],
)
def test_a_plan_that_ignores_a_setting(done, setting, rule):
    with pytest.raises(VerificationError, match=rule):
        replace(done, options=done.options.model_copy(update=setting)).verify()


def test_each_total_and_the_objective(done):
    for name, value in (done.countries.totals | done.stores.totals).items():
        with pytest.raises(VerificationError, match=f"The {name} is stated"):
            done.verify(totals={name: value + 0.01})
    with pytest.raises(VerificationError, match="The profit is stated"):
        done.verify(objective=73.89)


def test_clusters_out_of_order():
    done = run_paper(products="+ R2,G,O", stock="+ W1,R2,1", prices="+ M1,G,O,30")
    prices = pl.when(cluster="O").then(3.99).otherwise("price").alias("price")
    with pytest.raises(VerificationError, match="lower regular price: M1 G O"):
        done.verify(markdowns=done.countries.markdowns.with_columns(prices))


def test_swaps_that_were_switched_off():
    done = run_paper(stock="+ J3,R1,9")
    with pytest.raises(VerificationError, match="No such route exists: J3 L2"):
        replace(done, options=done.options.model_copy(update={"store_transfers": False})).verify()


@pytest.mark.parametrize(
    ("leg", "rule"),
    [("R1 J1 L1", "platform: L1 R1"), ("R2 J1 L1", "platform: L1 R2"), ("R9 A1 J1", "known ref")],
)
def test_no_leg_escapes_when_clusters_are_checked_apart(monkeypatch, leg, rule):
    monkeypatch.setattr("solvers.clearance.verify.plan._BATCH_LEGS", 1)
    done = run_paper(products="+ R2,G,O", stock="+ W1,R2,1", prices="+ M1,G,O,30")
    legs = done.stores.shipments
    extra = pl.DataFrame([(*leg.split(), 1)], schema=legs.schema, orient="row")
    with pytest.raises(VerificationError, match=rule):
        done.verify(shipments=pl.concat([legs, extra]))
