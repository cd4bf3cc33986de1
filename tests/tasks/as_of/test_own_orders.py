from datetime import timedelta

import pytest

from tasks.safeguards.hold import HeldError
from tests.today import TODAY, live
from tests.workspaces import DAY, ago

OWN = 'open_orders = "published"\nlead_time_days = 2'


@pytest.fixture
def site(site):
    """Yesterday's order of 30 is due tomorrow."""
    site.settings(OWN).sales(A=10).stock(on=ago(1), name="stock-eve.csv", A=50).stock(A=40)
    assert site.plan(day=ago(1)).ordered == {"A": 30}
    return site


def test_an_earlier_order_is_not_ordered_again(site):
    assert site.plan("purchase.open_orders=extract").ordered == {"A": 40}
    assert site.plan().ordered == site.plan().ordered == {"A": 10}


def test_an_order_that_missed_the_drop_folder_is_warned_of(site):
    assert f"published on {ago(1)} are counted" in site.plan("purchase.drop_folder=outbox").warnings


def test_it_counts_once_after_it_falls_due(site):
    later = DAY + timedelta(2)
    site.sales(until=later, A=10)
    with pytest.raises(HeldError, match="Today's stock has not come"):
        site.plan(day=later)
    assert site.plan(day=later, yes=True).ordered == {"A": 30}  # 40 - 20 sold + 30 received.
    assert site.stock(on=later, A=50).plan(day=later).ordered == {"A": 30}


@pytest.mark.parametrize(
    ("listed", "units"),
    [
        (f"{DAY},A,25,{ago(-1)},", 15),  # Today's list knows all about yesterday.
        (f"{ago(1)},A,5,{ago(-1)},", 5),  # Yesterday's came before our order.
        (f"{ago(1)},A,30,{ago(-1)},{ago(1)}", 10),  # Unless it lists it.
    ],
)
def test_the_erps_list_has_the_last_word(site, listed, units):
    site.write("open_orders.csv", "date,sku,units,due_date,order_date", listed)
    assert site.plan().ordered == {"A": units}


def test_what_was_delivered_counts_and_not_a_later_rerun(site):
    tomorrow = TODAY + timedelta(1)
    live(site.remove("stock-eve.csv"), f'{OWN}\ndrop_folder = "outbox"')
    assert site.plan(day=TODAY).ordered["A"] == 60
    assert site.plan("purchase.cover_days=20", day=TODAY).ordered["A"] == 210
    assert site.plan(day=tomorrow).ordered["A"] == 10
