"""Faults in what is reserved, expired or owed to customers, which leave the stock count right."""

import shutil

import pytest

from tasks.safeguards.hold import HeldError
from tests.workspaces import DAY, Site, ago

SKUS = "ABCDEF"


def export(site, day, reserved=10, expiry=None, owed=30):
    stock = 100 + 10 * (DAY - day).days
    site.sales(until=day, **dict.fromkeys(SKUS, 10))
    lots = (f"{day},{sku},{stock},{reserved},{expiry or ago(-90)}" for sku in SKUS)
    site.write("stock.csv", "date,sku,units,reserved,expiry_date", *lots)
    orders = (f"{day},{sku},{owed},{ago(-5)}" for sku in SKUS if owed)
    return site.write("customer_orders.csv", "date,sku,units,due_date", *orders)


def held(site):
    with pytest.raises(HeldError) as caught:
        site.plan()
    return str(caught.value)


@pytest.fixture(scope="module")
def three_nights(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("commitments"))
    for day in map(ago, (3, 2, 1)):
        export(site, day).plan(day=day)
    return site.root


@pytest.fixture
def site(three_nights, tmp_path):
    return Site(shutil.copytree(three_nights, tmp_path / "site"))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"expiry": ago(1)}, "expired is 600 units, where the last stock had 60 units"),
        ({"owed": 360}, "Customers are owed 2,160 units, far more than"),
        ({"owed": 0}, "Customers are owed 0 units, though the last list had 180"),
    ],
)
def test_a_sudden_change_is_held(site, fault, words):
    assert words in held(export(site, DAY, **fault))


def test_an_export_that_is_put_right_goes_through(site):
    assert "reserved, blocked or expired" in held(export(site, DAY, reserved=100))
    assert export(site, DAY, reserved=25, owed=40).plan().ordered == {}


def test_a_real_change_is_approved_once(site):
    held(export(site, DAY, reserved=90, owed=200))
    assert site.plan(yes=True).ordered
    assert export(site, ago(-1), reserved=85, owed=200).plan(day=ago(-1)).ordered
