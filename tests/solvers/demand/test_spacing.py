import pytest

from tests.workspaces import ago

NEEDING_SALES = {
    "shelf": ("shelf_products.csv", "sku,segment,brand,size,margin,unit_cost", "A,s,b,1 l,1,1"),
    "dual-channel": (
        "channel_items.csv",
        "sku,channel,order_cost,holding_cost,shortage_cost",
        "A,store,1,1,9",
    ),
    "purchase": ("stock.csv", "location,sku,units", "store,A,0"),
}


@pytest.mark.parametrize("plan", NEEDING_SALES)
@pytest.mark.parametrize(
    ("days", "words"),
    [([30, 60, 90], "a month apart"), ([3, *range(7, 85, 7)], "a week apart, on Fridays, except")],
)
def test_rows_that_would_pass_for_one_days_sales_are_refused(site, plan, days, words):
    site.settings("[dual-channel]\norder_cost = 5").write(*NEEDING_SALES[plan])
    site.write("sales.csv", "date,location,sku,units", *(f"{ago(d)},store,A,70" for d in days))
    assert words in site.refusal(plan=plan)
