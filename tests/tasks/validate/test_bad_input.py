import polars as pl
import pytest

from tests.workspaces import DAY, ago


def test_every_problem_is_reported_at_once(site):
    site.settings("cover_dais = 3").stock(ago(20), A=1)
    site.write("sales.csv", "date,sku,units", f"{ago(2)},A,1", f"{ago(1)},A,many")
    site.write("products.csv", "sku,units_per_pallet,abc", "A,0,D", ",5,A")
    site.write("open_orders.csv", "sku,units,when", f"A,1,{DAY}")
    refusal = site.refusal()
    for expected in (
        "surtido.toml, row 6: There is no setting purchase.cover_dais. Did you mean "
        "'purchase.cover_days'?",
        "sales.csv, row 3, column units: 'many' is not a number.",
        "products.csv, row 2, column units_per_pallet: '0' is not allowed. It must be above 0.",
        "products.csv, row 2, column abc: 'D' is not allowed. It must be A, B or C.",
        "products.csv, row 3, column sku: The cell is blank.",
        "open_orders.csv, row 1, column due_date: The open_orders table needs this column",
        "stock.csv, row 2, column date: The stock of main is from 2024-04-13",
    ):
        assert expected in refusal
    assert len(refusal.splitlines()) == 7


@pytest.mark.usefixtures("unguarded")
def test_bad_input_changes_neither_the_store_nor_the_plan(site):
    assert "no rows for the stock table" in site.sales(A=10).refusal()
    assert not (site.root / "surtido.duckdb").exists()
    plan = site.stock(A=0).plan()
    files, stored = plan.files(), site.query("FROM sales")
    site.sales(A=20).write("products.csv", "sku,unit_cost", "A,-1").refusal()
    assert (plan.files(), site.query("FROM sales")) == (files, stored)
    assert site.remove("products.csv").plan().ordered == {"A": 120}


def test_many_bad_rows_are_summed_up_and_listed_in_a_file(site):
    refusal = site.stock(A=0).sales(A=[1] + ["x"] * 3000).refusal()
    assert len(refusal.splitlines()) == 11
    assert "2,990 more rows" in refusal
    assert pl.read_csv(site.root / "bad-rows-purchase.csv")["row"].to_list() == [*range(3, 3003)]


def test_a_small_share_of_bad_rows_can_be_set_aside(site):
    site.stock(A=0).sales(A=["x"] + [10] * 99)
    assert "row 2" in site.refusal("max_bad_row_share=0.009")
    plan = site.plan("max_bad_row_share=0.01")
    assert plan.ordered == {"A": 60}
    assert "sales.csv has 1 bad row, set aside" in plan.warnings
    assert "row 2" in site.sales(A=["x"] + [11] * 99).refusal()


def test_a_bad_value_that_the_plan_does_not_use_stops_nothing(site):
    site.stock(A=0).write("sales.csv", "date,sku,units,price", f"{ago(1)},A,10,ask")
    assert site.plan().ordered == {"A": 60}


def test_a_blank_location_among_others_is_refused(site):
    site.write("sales.csv", "date,location,sku,units", f"{ago(1)},north,A,1", f"{ago(1)},,A,1")
    site.write("stock.csv", "location,sku,units", "north,A,0")
    assert site.refusal() == "sales.csv, row 3, column location: The cell is blank. Fill it in."


def test_products_may_repeat_but_not_disagree(site):
    site.sales(A=10).stock(A=0).write("products.csv", "sku,units_per_pallet", "A,50", "A,50")
    plan = site.write("products costs.csv", "sku,unit_cost", "A,2").plan()
    assert plan.table("orders").select("units", "cost").row(0) == (100, 200)
    site.write("products.csv", "sku,units_per_pallet", "A,50", "A,60")
    assert "products.csv, row 3, column units_per_pallet" in site.refusal()


def test_lost_leading_zeros_are_refused(site):
    site.sales(**{"007": 10}).stock(**{"7": 60})
    assert "lost leading zeros: 7 for 007" in site.refusal()
    assert site.write("products.csv", "sku", "007", "7").plan().ordered == {"007": 60}


def test_strangers_are_named_every_time(site):
    site.sales(A=10, X=5).stock(A=0, Y=1).write("products.csv", "sku", "A")
    site.write("notes.csv", "a,b", "1,2").plan()
    plan = site.plan()
    assert plan.ordered == {"A": 60}
    for expected in ("notes.csv", "not planned: X", "not planned: Y"):
        assert expected in plan.warnings


@pytest.mark.parametrize(
    ("assignment", "expected"),
    [
        (
            "cover_days=7",
            "--set: There is no setting cover_days. Did you mean 'purchase.cover_days'",
        ),
        (
            "purchase.horizon=0",
            "purchase.horizon cannot be 0. It must be greater than or equal to 1",
        ),
        ("purchase.period=month", "It must be 'day' or 'week'"),
        ("purchase.trucks.litre=big", "purchase.trucks.litre cannot be 'big'"),
        ("timezone=Madrid", 'such as "Europe/Madrid"'),
        ("closed_weekdays=holidays", "needs their country"),
        ("closed_weekdays=['sun', 'x']", "closed_weekdays cannot be 'x'"),
        ('files."a.csv".tabel=sales', "Did you mean 'files.a.csv.table'"),
        ("purchase.cover_days", "name=value"),
    ],
)
def test_bad_settings_say_what_to_write(site, assignment, expected):
    assert expected in site.sales(A=1).stock(A=1).refusal(assignment)


def test_settings_saved_by_notepad_are_read(site):
    (site.root / "surtido.toml").write_text("[purchase]\r\ncover_days = 2\r\n", encoding="utf-16")
    assert site.sales(A=10).stock(A=0).plan("purchase.forecast=recent-average").ordered == {"A": 30}
