"""Exports of invented systems: each is read rightly, or refused with settings that read it."""

import pytest

from tests.tasks.ingest.files import complaint, lines, pasted, read, totals

D = "2024-05-02"


def dated(header, *rows, times=1):
    return lines("|".join([f"Date,{header}", *[f"{D},{row}" for row in rows] * times]))


def due(header, *rows):
    return dated(header, *rows).replace("Date", "Due date", 1)


PLAIN = {
    "cancelled": (
        "sales",
        dated("SKU,Qty,Order status", "A,1,Paid", "A,2,Cancelled - no stock"),
        1,
    ),
    "in French": ("sales", dated("Article,Qté,Statut", "A,1,Livrée", "A,2,Annulée"), 1),
    "deleted": ("sales", dated("SKU,Qty,is_deleted", "A,1,0.00", "A,2,1"), 1),
    "voided on": ("sales", dated("SKU,Qty,Voided on", "A,1,0000-00-00", "A,4,", f"A,2,{D}"), 5),
    "shipping": ("sales", dated("SKU,Qty,Line type", "A,1,Item", "S,2,Shipping", ",,Text"), 1),
    "brackets": ("sales", dated("Product,Qty", "[A] Ale,1", "[A] Ale,2", "Delivery,4"), 3),
    "continued": (
        "sales",
        lines(f"Order,Date,Status,SKU,Qty|1,{D},Paid,A,1|,,,A,2|2,{D},Void,A,4|,,,A,8|3,{D},,A,16"),
        19,
    ),
    "received": (
        "open_orders",
        due("Artikel,Bestellmenge,Geliefert", "A,10,4", "A,5,6", "A,1,"),
        7,
    ),
    "outstanding": ("open_orders", due("SKU,Qty,Qty to receive", "A,10,4"), 4),
    "part cancelled": ("open_orders", due("SKU,Qty,Received,Cancelled", "A,10,4,2"), 4),
    "closed": ("open_orders", due("SKU,Qty,Stato", "A,1,Aperto", "A,2,Chiuso"), 1),
    "received flag": ("open_orders", due("SKU,Qty,Received", "A,5,No", "A,9,Yes"), 5),
    "open flag": ("open_orders", due("SKU,Qty,Open", "A,5,true", "A,9,false"), 5),
    "part shipped": ("customer_orders", due("SKU,Qty Ordered,Qty Shipped", "A,20,5"), 15),
    "sent or cancelled": (
        "customer_orders",
        due("SKU,Qty,Status", "A,1,Open", "A,2,Shipped", "A,4,Cancelled", "A,8,Not shipped"),
        9,
    ),
    "no stock": ("stock", lines("Item,On hand|A,3|B,|C,Out of stock"), 3),
}


@pytest.mark.parametrize("name", PLAIN)
def test_what_is_plain_is_done_and_said(tmp_path, name):
    table, text, units = PLAIN[name]
    extract = read(tmp_path, f"{table}.csv", text)
    assert totals(extract) == {"A": units}
    assert extract.warnings


UNCLEAR = {
    "ledger": (
        "sales",
        dated("SKU,Menge,Belegart", "A,-1,Verkauf", "A,-2,Verkauf", "A,90,Einkauf", times=5),
        15,
    ),
    "ledger of letters": (
        "sales",
        dated("SKU,Qty,Trx type", "A,-1,S", "A,-2,S", "A,-7,X", "A,90,P", times=5),
        15,
    ),
    "ledger of no types": ("sales", dated("SKU,Qty", "A,-1", "A,-2", "A,90", times=5), 15),
    "ledger of no signs": ("sales", dated("SKU,Qty,What", "A,1,Sale", "A,9,Transfer"), 1),
    "movement codes": ("sales", dated("SKU,Qty,Movement type", "A,1,20", "A,2,20", "A,9,10"), 3),
    "negative": ("sales", dated("SKU,Qty", "A,-2", times=10), 20),
    "credit notes": ("sales", dated("SKU,Qty,Type", "A,5,Invoice", "A,2,Credit note"), 3),
    "orders and invoices": ("sales", dated("SKU,Qty,Type", "A,5,Sales Order", "A,5,Invoice"), 5),
    "quotes": ("sales", dated("SKU,Qty,Tipo", "A,5,Factura", "A,2,Presupuesto"), 5),
    "unknown header": ("sales", dated("SKU,Qty,Fase", "A,1,Pago", "A,2,Anulado"), 1),
    "first rows only": (
        "sales",
        dated("Order,Cancelled at,SKU,Qty", f"1,{D},A,1", "1,,A,2", "2,,A,4", "3,,A,8"),
        12,
    ),
    "cases and pieces": ("sales", dated("SKU,Qty,UoM,Qty (base)", "A,1,EA,1", "A,2,CS,24"), 25),
    "blocked stock": ("stock", lines("SKU,Qty,Stock type|A,1,Free|A,2,Quarantine"), 1),
    "our own header": ("open_orders", due("sku,units,received", "A,10,4"), 6),
    "received as 1": ("open_orders", due("SKU,Qty,Received", "A,5,0", "A,9,1"), 5),
    "received on": ("open_orders", due("SKU,Qty,Date received", "A,5,", f"A,9,{D}"), 5),
    "drafts": ("open_orders", due("SKU,Qty,State", "A,1,Confirmed", "A,2,Draft"), 1),
}


@pytest.mark.parametrize("name", UNCLEAR)
def test_what_is_unclear_is_refused_with_the_settings_that_read_it(tmp_path, name):
    table, text, units = UNCLEAR[name]
    settings = pasted(complaint(read(tmp_path, f"{table}.csv", text)))
    extract = read(tmp_path, f"{table}.csv", text, **settings)
    assert (totals(extract), extract.warnings) == ({"A": units}, ())


@pytest.mark.parametrize(
    ("file", "text", "words", "header"),
    [
        ("stock", lines("SKU,In stock|A,1|B,0|C,1"), "yes or no", None),
        ("sales", dated("SKU,Qty,UoM", "A,1,EA", "A,2,CS"), "more than one", "UoM"),
        ("open_orders", due("SKU,Qty,Kunde", "A,1,K7"), "customers' orders", "Kunde"),
        ("open_orders", due("SKU,Qty,Order", "A,1,SO-17"), "customers' orders", None),
        ("open_orders", due("SKU,Qty,Ship to", "A,1,K7"), "customers' orders", "Ship to"),
        ("open orders customers", due("SKU,Qty", "A,1"), "customers' orders", None),
    ],
)
def test_what_no_filter_mends_is_refused(tmp_path, file, text, words, header):
    assert words in complaint(read(tmp_path, f"{file}.csv", text))
    if header:
        assert not read(tmp_path, f"{file}.csv", text, ignore_columns=[header]).problems


@pytest.mark.parametrize(
    ("table", "text", "header"),
    [
        ("sales", dated("SKU,Qty,Status", "A,1,3", "A,2,9"), "Status"),
        ("sales", dated("SKU,Qty,Status", "A,1,Paid", "A,2,Disputed"), "Status"),
        ("sales", dated("SKU,Qty,Status", "A,3,Paid", "A,4,Paid", "A,-3,Storno"), "Status"),
        ("sales", dated("SKU,Qty,Unit", "A,1,kg", "B,2,each"), "Unit"),
        ("sales", dated("SKU,Qty,Qty returned", "A,3,1"), "Qty returned"),
        ("stock", lines("sku,units,Gesperrt Lager|A,9,2"), "Gesperrt Lager"),
        ("sales", dated("SKU,Qty,is_return", "A,3,0", "A,1,1"), "is_return"),
        ("stock", lines("sku,units,MHD|A,9,2025-01-01"), "MHD"),
        ("open_orders", due("SKU,Qty,UOM", "A,5,CASE", "B,4,Cases"), "UOM"),
        ("products", lines("sku,VPE|A,6"), "VPE"),
        ("products", lines("sku,min_order_value|A,500"), "min_order_value"),
    ],
)
def test_what_may_matter_is_warned_of_until_it_is_ignored(tmp_path, table, text, header):
    extract = read(tmp_path, f"{table}.csv", text)
    (warning,) = extract.warnings
    assert (repr(header) in warning, extract.problems) == (True, ())
    assert read(tmp_path, f"{table}.csv", text, ignore_columns=[header]).warnings == ()


def test_a_value_that_the_users_filter_misses_is_warned_of(tmp_path):
    text = dated("SKU,Qty,Status", "A,1,Paid", "A,2,Cancelled")
    (warning,) = read(tmp_path, "sales.csv", text, where="Status <> 'cancelled'").warnings
    assert "may be cancelled, but they count" in warning


def test_kinds_of_stock_are_not_taken_for_depots(tmp_path):
    text = lines("Artikel,Verfügbar,Reserviert,Gesperrt|A,30,20,0|B,60,0,5")
    assert read(tmp_path, "stock.csv", text).rows.columns == ["row", "sku"]


def test_a_products_status_retires_it(tmp_path):
    extract = read(tmp_path, "products.csv", lines("sku,Status|A,Active|B,Obsolete|C,"))
    assert extract.rows["discontinued"].to_list() == [False, True, False]


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("sales", dated("sku,units,status", "A,1,Gold", "A,2,New")),
        ("sales", dated("sku,units,status", "A,1,Shipped", "A,2,Pending", "A,1,Completed")),
        ("sales", dated("sku,units,State", "A,1,CA", "A,2,NY", "A,2,Ohio")),
        ("sales", dated("sku,units,type", "A,1,Draft", "A,1,Draft", "B,2,Bottle", "C,1,Sample")),
        ("sales", dated("sku,units,type", "A,1,Online", "A,2,Store")),
        ("sales", dated("sku,units,type", "A,1,Purchase", "A,-1,Refund", "A,5,Purchase")),
        ("sales", dated("sku,units,Payment type", "A,1,Cash", "A,2,Transfer")),
        (
            "sales",
            dated("sku,units,type,reason", *["A,5,Sale,"] * 5, "A,-1,Return,Damaged", times=12),
        ),
        ("sales", dated("sku,units,Transaction ID,Unit", "A,1,T1,pcs", "A,2,T2,Each")),
        ("sales", dated("sku,units", "A,-1", "B,-2")),
        ("sales", dated("sku,units,status", "A,1,Active", "A,2,Seasonal")),
        ("sales", dated("sku,units,type", "A,1,Sale", "A,2,B2B")),
        ("open_orders", due("PO no,sku,units,Ship to", "7,A,1,Main")),
        ("open_orders", due("sku,Qty,Qty shipped", "A,5,5")),
        ("sales returns", dated("sku,units", "A,-1", times=20)),
        ("stock", lines("sku,units,status,Gesperrt|A,1,Low,0|B,0,OK,0|C,1,OK,")),
        ("open_orders", due("sku,units,status", "A,1,Confirmed", "B,2,Not received")),
        ("open_orders", due("sku,Open qty,Status", "A,1,Open", "B,0,Closed")),
        ("open_orders", due("sku,units,Supplier,Customer,Cancel date", f"A,1,S,K,{D}")),
        ("products", lines("sku,type,status|A,Service,New|B,Transfer,Active|C,Draft,")),
    ],
)
def test_clean_files_are_left_alone(tmp_path, table, text):
    extract = read(tmp_path, f"{table}.csv", text)
    assert (extract.problems, extract.warnings, extract.applied) == ((), (), "")
    assert extract.rows.height == text.count("\n") - 1
