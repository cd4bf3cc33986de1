from datetime import datetime

import openpyxl
import pytest

from schemas.errors import TransientError
from tests.browser import rows
from tests.tasks.plans.purchase.test_workbook import sheets


def wholesaler(site):
    """Each SKU needs 30. Acme has a minimum, and Bolt a price break and a truck of 400 kg."""
    site.settings("lead_time_days = 7").sales(A=10, B=10, C=10).stock(A=100, B=100, C=100)
    products = ["A,Flour,Acme,2,,,", "B,Salt,Bolt,5,van,3,", "C,Yeast,Bolt,0.1234,,,0.875"]
    site.write(
        "products.csv",
        "sku,name,supplier,unit_cost,truck_group,weight_kg,order_multiple",
        *products,
    )
    site.write("suppliers.csv", "supplier,min_order_value", "Acme,500")
    items = ["B,Bolt,5,0,007", "B,Bolt,2,100,007"]
    site.write("supplier_items.csv", "sku,supplier,unit_cost,from_units,supplier_sku", *items)
    return site.write("trucks.csv", "truck_group,max_units,max_weight_kg", "van,1000,400")


def sent(plan):
    """The sheet of each supplier's workbook, by the supplier that it names."""
    books = map(openpyxl.load_workbook, plan.folder.glob("suppliers/*"))
    return {sheet["B2"].value: sheet for [sheet] in books}


def test_each_order_stands_beside_its_terms_and_its_truck(site, open_report):
    plan = wholesaler(site).plan()
    page = open_report(plan.folder)
    assert rows(page, "suppliers") == [
        ["Acme", "main", "500.00", "500.00", "", "", "440.00", "minimum order value", ""],
        ["Bolt", "main", "203.78", "", "75%", "weight", "140.00", "price break", "300.00"],
    ]
    assert rows(page, "trucks") == [
        ["main", "van", "2024-05-10", "weight, kg", "300", "400", "75%"]
    ]
    assert page.inner_text(".headline").startswith("Order 380.6 units today from 2 suppliers")
    assert sheets(plan)["Added"][2] == (
        "Bolt",
        "main",
        "B",
        "Salt",
        100,
        70,
        140,
        "price break",
        300,
    )


def test_a_supplier_gets_its_own_lines_and_exact_figures_and_nothing_else(site):
    sheet, due = sent(wholesaler(site).plan())["Bolt"], datetime(2024, 5, 10)
    assert [tuple(cell for cell in row if cell is not None) for row in sheet.values] == [
        *[("Purchase order",), ("Supplier", "Bolt"), ("Order date", "2024-05-03"), ()],
        (
            "Deliver to",
            "Delivery date",
            "Your code",
            "Our code",
            "Description",
            "Quantity",
            "Unit price",
            "Value",
        ),
        ("main", due, "007", "B", "Salt", 100, 2, 200),
        ("main", due, "C", "Yeast", 30.625, 0.1234, 3.78),
        ("Total", 203.78),
    ]
    assert (sheet["F7"].number_format, sheet["G7"].number_format) == ("#,##0.000", "#,##0.0000")


def test_any_names_give_distinct_files_with_the_same_bytes_each_time(site):
    names = ["A/B", "a b", "../up", "=1+1", "株式会社", "CON"]
    site.write("products.csv", "sku,supplier", *(f"S{at},{name}" for at, name in enumerate(names)))
    skus = {f"S{at}": 10 for at in range(len(names))}
    plan = site.sales(**skus).stock(**skus).plan()
    assert sorted(sent(plan)) == sorted(names)
    assert sent(plan)["=1+1"]["B2"].data_type == "s"
    first = {file: file.read_bytes() for file in plan.folder.glob("suppliers/*")}
    next(iter(first)).unlink()
    site.plan()
    assert {file: file.read_bytes() for file in first} == first
    assert "Suppliers" not in sheets(plan)


def test_without_suppliers_there_are_no_such_workbooks(site):
    assert not (site.sales(A=10).stock(A=0).plan().folder / "suppliers").exists()


def test_a_plan_is_not_replaced_while_a_suppliers_workbook_is_open(site):
    (wholesaler(site).plan().folder / "suppliers" / "~$order.xlsx").touch()
    with pytest.raises(TransientError, match="open in Excel"):
        site.plan("purchase.cover_days=20", "safeguards=warn", yes=True)


def test_a_line_from_two_suppliers_is_two_rows_of_the_report(site, open_report):
    items = ["A,Slow,1,30", "A,Quick,3,2"]
    site.write("supplier_items.csv", "sku,supplier,unit_cost,lead_time_days", *items)
    plan = site.sales(A=10).stock(A=30).plan()
    shown = [tuple(row[1:3]) for row in rows(open_report(plan.folder), "order")]
    assert shown == [
        (name, str(units)) for name, units in plan.table("orders")["supplier", "units"].rows()
    ]
    assert len(shown) == 2
    assert set(sent(plan)) == {"Slow", "Quick"}
