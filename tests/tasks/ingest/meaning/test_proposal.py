from tasks.ingest.folder import list_files
from tasks.ingest.meaning.proposal import propose_mapping
from tests.tasks.ingest.files import TABLES, lines, pasted, write

STOCK = "sku,units|A100,1|A101,2|A102,4"


def rows(header, row):
    cells = (
        {"n": n + 1, "sku": f"A10{n % 3}", "day": f"2024-04-{n + 13}", "qty": n * 7 % 5 + 2}
        for n in range(9)
    )
    return "|".join([header, *(row.format(**each) for each in cells)])


def proposal(folder, **files):
    for name, text in files.items():
        write(folder, f"{name}.csv", lines(text))
    return propose_mapping(folder, TABLES, list_files(folder))


def test_columns_are_known_by_their_values(tmp_path):
    text = rows("Rivi,Asiakas,Tuote,Pvm,Tili,Kpl,Summa", "{n},K{n},{sku},{day},400{n},{qty},{n}.50")
    assert pasted(proposal(tmp_path, stock=STOCK, myynti=text)) == {
        "table": "sales",
        "columns": {"sku": "Tuote", "date": "Pvm", "units": "Kpl"},
    }


def test_nothing_is_guessed_where_no_column_or_several_fit(tmp_path):
    text = rows("Customer,Type,Line,Date,Aa,Bb,HS Code", "K{n},X,{n},{day},{qty},1{qty},12")
    proposed = proposal(tmp_path, stock=STOCK, sales=text)
    assert pasted(proposed) == {}
    assert 'units may be any of: "Aa", "Bb"\n' in proposed


def test_orders_of_customers_are_proposed_as_their_own_table(tmp_path):
    text = rows("Customer,SKU,Qty,Due date", "K{n},{sku},{qty},{day}")
    assert pasted(proposal(tmp_path, stock=STOCK, backlog=text))["table"] == "customer_orders"


def test_lines_are_joined_to_their_headers(tmp_path):
    sales, orders = rows("No,SKU,Qty", "{n},{sku},{qty}"), rows("No,Order date", "{n},{day}")
    assert pasted(proposal(tmp_path, sales=sales, orders=orders)) == {
        "join": {"file": "orders.csv", "on": "No"},
        "columns": {"date": "Order date"},
    }


def test_kinds_of_sale_are_added_up(tmp_path):
    header = "Date,SKU,Retail sales,Retail transfers,Warehouse sales"
    proposed = proposal(tmp_path, sales=rows(header, "{day},{sku},{qty},{qty},{qty}"))
    assert pasted(proposed) == {"compute": {"units": '"Retail sales" + "Warehouse sales"'}}


def test_blank_skus_lead_to_a_filter_or_to_filling_down(tmp_path):
    assert "IS NOT NULL" in proposal(tmp_path, stock="Item,Qty|A,1|B,2|C,3|,9")
    assert pasted(proposal(tmp_path, stock="Item,Qty|A,1|,2|B,3|,9")) == {"fill_down": ["Item"]}
