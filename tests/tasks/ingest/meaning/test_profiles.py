# ruff: noqa: E501
import pytest

from schemas.errors import BadInputError
from tasks.ingest.meaning.profile import load_profiles
from tests.tasks.ingest.files import complaint, lines, read, totals, write

D = "2024-05-02"
EXPORTS = {  # Each holds 5 units of A1 that count.
    "amazon-all-orders": f"amazon-order-id,purchase-date,order-status,sku,quantity|1,{D},Shipped,A1,5|2,{D},Cancelled,A1,7",
    "amazon-sale-report": f"Date,Status,SKU,ASIN,Qty|{D},Shipped,A1,B0,5|{D},Cancelled,A1,B0,7",
    "business-central-item-ledger": "Posting Date,Entry Type,Item No.,Quantity,Entry No."
    f"|{D},Sale,A1,-4,1|{D},Sale,A1,-2,2|{D},Sale,A1,1,3|{D},Purchase,A1,70,4|{D},Negative Adjmt.,A1,-9,5",
    "business-central-purchase-lines": "Document Type,Buy-from Vendor No.,Type,No.,Quantity,Outstanding Quantity,Expected Receipt Date"
    f"|Order,V,Item,A1,9,5,{D}|Order,V,G/L Account,61,1,1,{D}|Return Order,V,Item,A1,7,7,{D}",
    "odoo-purchases": "Order Reference,Status,Expected Arrival,Order Lines/Product,Order Lines/Quantity,Order Lines/Received Qty"
    f"|P1,Purchase Order,{D},[A1] Ale,6,4|,,,[A1] Ale,3,0|P2,RFQ,{D},[A1] Ale,7,0|,,,[A1] Ale,7,0",
    "odoo-sales": "Order Date,Status,Order Lines/Product,Order Lines/Quantity"
    f"|{D},Sales Order,[A1] Ale,2|,,[A1] Ale,3|,,Down payment,1|{D},Quotation,[A1] Ale,7|,,[A1] Ale,7",
    "quickbooks-sales-by-item": "Type,Date,Num,Qty,Sales Price,Balance|Parts,,,,,|A1 (Ale),,,,,"
    f"|Invoice,{D},1,7,2,14|Credit Memo,{D},2,-2,2,10|Total A1 (Ale),,,5,,10|TOTAL,,,5,,10",
    "sap-mb51": f"Buchungsdatum,BwA,Werk,Material,Menge|{D},601,W,A1,7-|{D},602,W,A1,2|{D},101,W,A1,70",
    "sap-mb52": "Material,Plant,Unrestricted|A1,W,5",
    "sap-me2m": "Purchasing Document,Material,Order Quantity,Still to be delivered (qty),Deletion Indicator,Delivery Date"
    f"|45,A1,9,5,,{D}|46,A1,7,7,L,{D}",
    "shopify-inventory": "Handle,SKU,On hand (current),On hand (new)|a,A1,5,|b,B1,not stocked,|c,,3,",
    "shopify-orders": "Name,Financial Status,Created at,Lineitem quantity,Lineitem sku,Cancelled at,Location"
    f"|#2,refunded,{D},7,A1,{D},|#2,,{D},7,A1,,|#1,paid,{D},2,A1,,Till|#1,,{D},1,,,|#0,paid,{D},3,A1,,",
    "square-item-library": "Token,SKU,Current Quantity Quay,New Quantity Quay|t,A1,5,9|u,,1,",
    "square-item-sales": f"Date,Item,Qty,Price Point Name,SKU|{D},Ale,5,Regular,A1|{D},Custom Amount,1,,",
    "tally-stock-summary": "Particulars,Opening Balance,,Closing Balance,|,Quantity,Value,Quantity,Value"
    "|A1,9,90,5,50|B1,2,20,,|Grand Total,11,110,5,50",
    "woocommerce-products": "Type,SKU,In stock?,Stock|variable,P,1,|variation,A1,1,5|variation,B1,1,parent",
}


def read_export(folder, name, change=lambda cells: cells, file=None, **settings):
    table = load_profiles(folder)[name].table
    rows = (",".join(change(row.split(","))) for row in EXPORTS[name].split("|"))
    return read(folder, file or f"{table}.csv", lines("|".join(rows)), **settings)


def profile_of(extract):
    return dict(extract.understood).get("profile", "").partition(" ")[0]


def test_every_profile_has_an_example(tmp_path):
    assert set(load_profiles(tmp_path)) == set(EXPORTS)


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_recognised_under_any_name_and_order_of_columns(tmp_path, name):
    extract = read_export(tmp_path, name, file="download (1).csv")
    assert (profile_of(extract), totals(extract)) == (name, {"A1": 5})
    if not name.startswith("tally"):
        turned = read_export(tmp_path, name, lambda cells: [*cells[1:], "", cells[0]])
        assert (profile_of(turned), totals(turned)) == (name, {"A1": 5})


@pytest.mark.parametrize(
    "text",
    [
        f"Posting Date,Entry Type,Item No.,Quantity,Entry No.|{D},Sale,A1,5,1",
        f"Posting Date,Movement Type,Plant,Material,Quantity|{D},Sale,W,A1,5",
        f"Date,Status,SKU,Qty|{D},Shipped,A1,5",
    ],
)
def test_a_lookalike_is_not(tmp_path, text):
    extract = read(tmp_path, "sales.csv", lines(text))
    assert (profile_of(extract), totals(extract)) == ("", {"A1": 5})


def test_the_users_settings_add_to_a_profile_or_turn_it_off(tmp_path):
    name = "business-central-item-ledger"
    assert totals(read_export(tmp_path, name, where='"Entry No." > 1')) == {"A1": 1}
    assert totals(read_export(tmp_path, name, columns={"units": "Quantity"})) == {"A1": 5}
    assert "other than sales" in complaint(read_export(tmp_path, name, profile="none"))
    assert "'sap-mb51'" in complaint(read_export(tmp_path, name, profile="sap_mb51"))
    assert "needs the headers" in complaint(read_export(tmp_path, name, profile="sap-mb51"))


def test_a_column_that_a_filter_needs_is_missed(tmp_path):
    extract = read_export(tmp_path, "shopify-orders", lambda cells: cells[:5])
    assert "no column 'Cancelled at'" in extract.warnings[0]


def test_an_export_beside_a_file_named_for_its_table_stays_unread(tmp_path):
    write(tmp_path, "sales.csv", "date,sku,units\n")
    extract = read_export(tmp_path, "shopify-orders", file="orders_export.csv")
    assert (extract.table, extract.problems) == (None, ())
    assert "looks like a shopify-orders export" in extract.warnings[0]


def test_a_faulty_export_of_an_optional_table_stops_nothing_until_it_is_named(tmp_path):
    extract = read_export(tmp_path, "sap-me2m", lambda cells: cells[:-1], file="ME2M.csv")
    assert (extract.table, extract.problems) == (None, ())
    assert "it has faults as the open_orders table" in extract.warnings[0]


def test_a_workspace_adds_its_own(tmp_path):
    profile = (
        'about = "Till"\ntable = "stock"\nrequires = ["PLU", "Cnt"]\ncolumns = { sku = "PLU" }\n'
    )
    write(tmp_path, "profiles/till.toml", profile + """compute = { units = '"Cnt" * 6' }""")
    assert totals(read(tmp_path / "extracts", "x.csv", "Cnt,PLU\n2,A\n")) == {"A": 12}
    write(tmp_path, "profiles/till.toml", profile + "wher = 'a'")
    with pytest.raises(BadInputError, match=r"profiles/till\.toml: wher"):
        read(tmp_path / "extracts", "x.csv", "Cnt,PLU\n2,A\n")
