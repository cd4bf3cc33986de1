"""What happens to every company now and then is not held."""

from datetime import timedelta

import polars as pl
import pytest

from tests.tasks.safeguards.nights import outcome, twin


def late_and_redated(company):
    for order in company.orders:
        if order.due == company.today:
            order.due = order.arrives = order.due + timedelta(1)


def a_day_early(company):
    for order in company.orders:
        order.arrives -= timedelta(1)


def cut_by_the_buyer(company):
    for order in company.orders:
        if order.placed == company.today:
            order.units //= 2


@pytest.mark.parametrize("event", [late_and_redated, a_day_early, cut_by_the_buyer])
def test_whole_deliveries_may_differ_from_the_order(running, tmp_path, event):
    company = twin(running.sound, tmp_path / "company")
    company.place(
        pl.read_csv(
            company.folder / f"out/purchase/{company.today}/orders.csv", try_parse_dates=True
        )
    )
    event(company)
    company.trade()
    company.export()
    assert isinstance(said := outcome(company), dict), said


def test_a_rerun_at_noon_is_not_held(company):
    company.export()
    company.place(company.run().tables["orders"])
    for order in company.orders:
        company.stock[order.line] += order.units * (order.due == company.today)
    company.orders = [order for order in company.orders if order.due > company.today]
    company.stock -= company.demand[company.period] // 2
    company.export()
    assert isinstance(outcome(company), dict)
