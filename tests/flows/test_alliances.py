import openpyxl
import polars as pl
import pytest

from deployments.samples.alliances import generate
from tests.browser import HOSTILE, charted, rows
from tests.solvers.alliances.small_problems import PAPER
from tests.workspaces import DAY

PRICES = "sku,price,min_price,discount_from"
DEMAND = "member,sku,annual_demand,order_cost,holding_cost"


def configure(site, text="order_cost = 100\ndiscount_per_unit = 0.01\nsensitivity = false"):
    (site.root / "surtido.toml").write_text(f"[alliances]\n{text}\n")
    return site


def shops(site, *lines, price="A,10,6,100"):
    site.write("supplier_prices.csv", PRICES, price).write("member_demand.csv", DEMAND, *lines)
    return configure(site)


def plan(site, *assignments):
    return site.plan(*assignments, plan="alliances")


@pytest.fixture
def paper(site):
    lines = (",".join(map(str, vars(line).values())) for line in PAPER.lines)
    prices = (",".join(map(str, [sku, *vars(p).values()])) for sku, p in PAPER.prices.items())
    site.write("member_demand.csv", f"{DEMAND},instalments", *lines)
    site.write("supplier_prices.csv", PRICES, *prices)
    return configure(site, "order_cost = 106.9\ndiscount_per_unit = 0.15\ninstalment_rate = 0.01")


def test_the_published_example_from_files_to_files(paper, open_report):
    published = plan(paper)
    assert round(published.summary["objective"], 2) == 174_817.80
    named = pl.format("{}{}", "member", "sku").str.join(" ")
    assert dict(published.table("alliances").group_by("orders_per_year").agg(named).rows()) == {
        15: "1D 2C 2D 3D",
        11: "2A 3A 3C",
        5: "1B 2B 3B",
        2: "2E 3E",
    }
    assert published.table("calendar").height == 15 + 11 + 5 + 2
    varied = published.table("sensitivity").filter(figure="order_cost", factor=2)
    assert varied["cost"].item() == pytest.approx(
        plan(paper, "alliances.order_cost=213.8", "alliances.sensitivity=false").summary[
            "objective"
        ]
    )
    files = plan(paper).files()
    assert plan(paper).files() == files

    book = openpyxl.load_workbook(published.folder / "alliances.xlsx")
    assert book["Members"]["B2"].value == pytest.approx(35_007.19, abs=0.01)
    page = open_report(published.folder)
    assert rows(page, "members", "tfoot")[0][1:4] == ["207,928.84", "174,817.80", "33,111.04"]
    assert rows(page, "statements", "tfoot")[1][1:] == ["57,064.24", "57,064.24", "0.00"]
    assert charted(page, "sensitivity-chart")["As planned"] == [15.92] * 4
    phone = open_report(published.folder, viewport={"width": 390, "height": 800})
    assert rows(phone, "calendar")[0][1] == "Alliance 1"
    named = "canvas => Chart.getChart(canvas).scales.x.ticks.length"
    assert phone.locator("#sensitivity-chart canvas").evaluate(named) == 4


def test_the_demo_saves_money_and_orders_on_open_days_only(site):
    generate(DAY).write(site.root)
    published = plan(site, "alliances.sensitivity=false")
    assert published.summary["status"] == "optimal"
    assert published.summary["totals"]["saving"] > 0
    assert 7 not in published.table("calendar")["date"].str.to_date().dt.weekday()
    assert "sensitivity.csv" not in published.files()


def test_a_line_without_demand_is_left_out_and_its_member_pays_nothing(site):
    published = plan(shops(site, "a,A,500,5,2", "b,A,0,5,2"))
    assert published.table("alliances")["member"].to_list() == ["a"]
    assert published.table("members").row(1)[:4] == ("b", 0, 0, 0)
    assert "A of b" in published.warnings


def test_when_everything_is_free_so_is_the_plan(site):
    shops(site, "a,A,500,0,0", "b,A,5,0,0", price="A,0,0,0")
    summary = plan(site, "alliances.order_cost=0", "alliances.sensitivity=true").summary
    assert (summary["status"], summary["objective"], summary["gap"]) == ("optimal", 0, 0)


def test_a_line_repeated_exactly_counts_once(site):
    published = plan(shops(site, "a,A,500,5,2", "a,A,500,5,2"))
    [(orders, lot)] = published.table("alliances")["orders_per_year", "lot_units"].rows()
    assert orders * lot == pytest.approx(500)


@pytest.mark.parametrize(
    ("lines", "price", "said"),
    [
        (["a,A,5,5,2"], "A,10,11,0", "supplier_prices.csv, row 2, column min_price: The min_price"),
        (["a,A,5,5,2", "a,A,6,5,2"], "A,10,6,0", "member_demand.csv, row 3, column annual_demand"),
        (
            ["a,AB1,5,5,2"],
            "AB-1,10,6,0",
            "row 2, column sku: AB1 has no price. Did you mean 'AB-1'",
        ),
        (["a,A,0,5,2"], "A,10,6,0", "No line has any demand"),
        (["a,A,5,-5,2"], "A,10,6,0", "row 2, column order_cost"),
    ],
)
def test_bad_input_is_named(site, lines, price, said):
    assert said in shops(site, *lines, price=price).refusal(plan="alliances")


def test_the_suppliers_order_cost_must_be_given(site):
    (shops(site, "a,A,5,5,2").root / "surtido.toml").unlink()
    assert "alliances.order_cost is missing" in site.refusal(plan="alliances")


def test_the_report_says_when_the_textbook_rule_wins_and_keeps_names_as_text(site, open_report):
    quoted = ['"x' + name.replace('"', '""') + '"' for name in HOSTILE]
    published = plan(shops(site, *(f"{name},A,500,5,2" for name in quoted), price="A,10,10,0"))
    page = open_report(published.folder)
    assert "The rule beats the cost alone of" in page.locator("#comparison").inner_text()
    assert {row[0] for row in rows(page, "members")} == {f"x{name}" for name in HOSTILE}
    assert page.evaluate("window.hacked") is None


def test_a_member_spelt_in_two_ways_is_warned_of(site):
    shops(site, "Ana,A,1000,0,20", "ana,A,500,0,20", "Bea,A,500,0,20")
    assert plan(site).warnings.startswith("'Ana' and 'ana' count as different members")


def test_a_time_limit_may_be_as_good_as_none(site):
    shops(site, "Ana,A,1000,0,20", price="A,10,10,0")
    published = plan(site, "alliances.engine=scip", "alliances.time_limit_seconds=1e30")
    assert published.summary["objective"] == 12_000
