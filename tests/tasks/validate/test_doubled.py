import pytest

from tests.workspaces import ago

LINES = ["A,5", "B,7", "C,9"]


def doubled(plan):
    return [warning for warning in plan.summary["warnings"] if "there twice" in warning]


def test_a_stock_list_pasted_twice_is_warned_of_for_as_long_as_it_stays(site):
    site.sales(A=10).write("stock.csv", "sku,units", *LINES, *LINES)
    for plan in (site.plan(), site.plan()):
        (warning,) = doubled(plan)
        assert warning.startswith("stock.csv: Every row is there twice")
        assert plan.ordered == {"A": 50}


def test_the_days_on_which_appended_exports_overlap_are_named(site):
    days = [*range(14, 2, -1), *range(4, 0, -1)]
    rows = (f"{ago(day)},{line}" for day in days for line in LINES)
    site.stock(A=0, B=0, C=0).write("sales.csv", "date,sku,units", *rows)
    (warning,) = doubled(site.plan())
    assert warning.startswith(f"sales.csv: Every row of {ago(4)}, {ago(3)} is there twice")


@pytest.mark.parametrize("lots", [["A,5", "B,7", "C,1"], ["A,5", "A,5", "A,5"]])
def test_lots_of_one_product_add_up_without_a_warning(site, lots):
    site.sales(A=10).write("stock.csv", "sku,units", *LINES, *lots)
    assert doubled(site.plan()) == []
