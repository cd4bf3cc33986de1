import numpy as np
import pytest

from tests.workspaces import ago


@pytest.mark.parametrize(
    ("settings", "dot"),
    [
        ("cover_days = 2\nmax_cover_days = 6", "cover 2"),
        ('target = "service"\nservice_level = 0.92\norder_weekdays = "mon thu"', "service 92%"),
    ],
)
def test_the_curves_shortcut_gives_what_the_solver_does(site, settings, dot):
    random = np.random.default_rng(0)
    skus = [f"S{number}" for number in range(12)]
    site.sales(**{sku: random.poisson(random.uniform(1, 20), 40).tolist() for sku in skus})
    terms = random.integers([1, 0, 0, 4], [25, 40, 4, 30], (12, 4)).tolist()
    rows = (",".join(map(str, [sku, *row])) for sku, row in zip(skus, terms, strict=True))
    site.write(
        "products.csv", "sku,units_per_pallet,min_order_units,lead_time_days,shelf_life_days", *rows
    )
    site.settings(settings, top="closed_dates = [2024-04-28]")
    as_set, *others = site.over_span("simulate", ago(12), ago(1)).summary["curves"]["policy"]
    assert as_set | {"setting": dot} in others
    assert len({point["cost"] for point in others}) > 2


@pytest.mark.parametrize(("free_above", "freight"), [("", 7), ("100", 0)])
def test_orders_are_charged_their_freight_and_their_price(site, free_above, freight):
    site.settings("holding_rate = 0.365\nshortage_cost = 9\ncover_days = 0\nmax_cover_days = 9")
    site.sales(A=[10] * 40).stock(on=ago(20), A=0)
    site.write("products.csv", "sku,supplier,unit_cost", "A,Acme,5")
    site.write("supplier_items.csv", "sku,supplier,unit_cost,from_units", "A,Acme,4,100")
    site.write("suppliers.csv", "supplier,order_cost,free_freight_above", f"Acme,7,{free_above}")
    done = site.over_span("simulate", ago(20), ago(1))
    assert [units for units in done.table("trace")["order_units"] if units] == [100, 100]
    scores, holding = done.summary["policy"], 900 * 5 * 0.001
    assert (scores["purchase_value"], scores["price_variance"]) == (800, -200)
    assert scores["order_cost"] == 2 * freight
    assert scores["cost"] == pytest.approx(holding + 2 * freight - 200)
    assert "holding_cost is not set" not in done.warnings


def test_two_suppliers_deliver_fractions_each_after_its_own_lead_time(site):
    site.settings("cover_days = 0").sales(A=[2.5] * 30).stock(on=ago(10), A=2.5)
    header = "sku,supplier,unit_cost,lead_time_days,order_multiple"
    site.write("supplier_items.csv", header, "A,Slow,1,4,1.25", "A,Quick,3,1,0.5")
    done = site.over_span("simulate", ago(10), ago(1))
    assert done.table("trace")["received"].to_list() == [0] + [2.5] * 9
    # Only three days cannot wait for the cheap supplier.
    assert done.summary["policy"]["price_variance"] == 3 * 2.5 * 2
