import polars as pl
import pytest

from tasks.runtime.workspace import Workspace
from tasks.validate.dry_run import check_workspace
from tests.workspaces import DAY


def checked(site):
    return check_workspace(Workspace.at(site.sales(A=10).stock(A=0).root), "purchase", DAY, ())


def with_orders(site, headers, *cells):
    rows = (f"A,{DAY},{each}" for each in cells)
    return checked(site.write("open_orders.csv", f"sku,due_date,{headers}", *rows)).findings


@pytest.mark.parametrize(
    ("headers", "cells", "words"),
    [
        (
            "Qty ordered,Qty received",
            ["96,0.00", "96,90"],
            'read as greatest("Qty ordered" - "Qty received", 0)',
        ),
        ("Cantidad,Recibido", ["96,90"], 'read as greatest("Cantidad" - "Recibido", 0)'),
        ("Qty,PO status", ["96,Open", "96,CANCELLED"], "(the first is row 3). They are left out"),
    ],
)
def test_orders_that_have_come_or_will_not_are_warned_of(site, headers, cells, words):
    (warning,) = with_orders(site, headers, *cells).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Cantidad,Recibido,Pendiente", "96,90,6"),
        ("Qty,Received", "96,0"),
        ("Qty,Last received", "96,2024-04-01"),
        ("Open qty,Status", "6,Partly received"),
    ],
)
def test_orders_that_are_all_to_come_are_not(site, headers, cells):
    found = with_orders(site, headers, cells)
    assert (found.problems, found.warnings) == ([], [])


def test_a_received_fraction_in_a_typed_file_until_its_column_is_ignored(site):
    orders = pl.DataFrame({"sku": ["A"], "due_date": [DAY], "qty": [9], "received": [0.5]})
    orders.write_parquet(site.stock(A=0).root / "extracts/open_orders.parquet")
    assert "'qty' beside 'received'" in checked(site).findings.warnings[0]
    site.settings('[files."*"]\nignore_columns = ["Received"]')
    assert checked(site).findings.warnings == []


def test_a_lead_time_in_weeks_is_not_dropped_in_silence(site):
    site.write("products.csv", "sku,Lead time (weeks)", "A,2")
    (warning,) = checked(site).findings.warnings
    assert "'Lead time (weeks)' is not read. Give it in days, as lead_time_days" in warning


def test_short_spanish_headers_give_the_cost_and_the_lead_time(site):
    site.write("products.csv", "sku,Precio coste,Plazo (días)", "A,1.5,2")
    (products,) = (each for each in checked(site).extracts if each.table == "products")
    assert set(products.headers) == {"sku", "unit_cost", "lead_time_days"}
