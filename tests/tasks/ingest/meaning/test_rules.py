from datetime import date

import duckdb
import pytest

from tasks.ingest.formats import source
from tasks.ingest.meaning import sql
from tests.tasks.ingest.files import MAY_3, complaint, lines, read, totals, values, write, xlsx

ORDERS = lines(
    "Open orders|Code;Phase;Mvt;Ordered;Got;Placed;Days|007;Firm;601;1.200,5;;19.04.2024;14"
    "|008;;Z01;8;2;03.05.2024;0|009;Stop;602;5;5;03.05.2024;1"
)
ORDERED = {"columns": {"units": "Ordered", "due_date": "Placed"}}


@pytest.mark.parametrize(
    ("where", "skus"),
    [
        ("Phase <> 'Stop'", ["007", "008"]),
        ("phase IS NULL", ["008"]),
        ("Phase = ''", ["008"]),
        ("Mvt IN (601, 602)", ["007", "009"]),
        ("Mvt <> '601'", ["008", "009"]),
        ("Code LIKE '00%' AND Code > 7", ["008", "009"]),
        ("Ordered > Got", ["007", "008"]),
        ("Placed >= '2024-05-01'", ["008", "009"]),
        ("units > 1000", ["007"]),
        (["Days > 0", "Got > 0"], ["009"]),
    ],
)
def test_where_types_each_header_by_its_use(tmp_path, where, skus):
    assert values(read(tmp_path, "open_orders.csv", ORDERS, where=where, **ORDERED), "sku") == skus


def test_compute_reads_numbers_and_dates_as_the_file_spells_them(tmp_path):
    compute = {"units": '"Ordered" - "Got"', "due_date": "Placed + Days", "sku": "'A' || Code"}
    assert values(read(tmp_path, "open_orders.csv", ORDERS, compute=compute)) == [
        ("A007", 1200.5, MAY_3),
        ("A008", 6, MAY_3),
        ("A009", 0, date(2024, 5, 4)),
    ]


def test_a_blank_factor_is_not_zero(tmp_path):
    extract = read(
        tmp_path, "sales.csv", lines("sku,n,size|A,2,6|B,2,"), compute={"units": "n*size"}
    )
    assert values(extract, "units") == [12, None]


def test_nothing_is_taken_from_a_blank(tmp_path):
    text = lines("sku,a,b|A,5,|B,,2|C,n/a,0")
    extract = read(tmp_path, "sales.csv", text, compute={"units": "greatest(a - b, 0)"})
    assert values(extract, "units") == [5, None, None]


def test_a_bad_cell_is_named_by_row_and_header_only_where_it_matters(tmp_path):
    text = lines("Report||sku,kind,a,b|A,x,5,1|B,x,5,oops|C,y,5,oops|D,z,5,oops")
    units = "CASE WHEN kind = 'z' THEN 0 ELSE a - b END"
    extract = read(tmp_path, "stock.csv", text, compute={"units": units}, where="kind <> 'y'")
    assert extract.bad_cells["row", "header", "value"].rows() == [(5, "b", "oops")]
    assert extract.rows.rows() == [(4, "A", 4), (5, "B", None), (7, "D", 0)]


def test_each_filter_counts_what_it_left_out(tmp_path):
    text = lines("sku,units,kind|A,1,x|B,2,y|C,4,y|D,8,x|Total,15,")
    extract = read(tmp_path, "stock.csv", text, where=["kind <> 'y'", "sku <> 'D'"])
    assert totals(extract) == {"A": 1}
    assert extract.counts.totals_in_words() == [
        ("units read", "1"),
        ("left out", "2 rows (6 units) not meeting kind <> 'y'"),
        ("left out", "1 row (8 units) not meeting sku <> 'D'"),
    ]


def test_a_filter_sees_bands_and_works_on_wide_files(tmp_path):
    text = lines("sku,n,s,kind|A,1,2,x|B,3,4,y")
    wide = read(tmp_path, "stock.csv", text, where="kind = 'x'", layout="column-per-location")
    assert values(wide) == [("n", "A", 1), ("s", "A", 2)]
    text = lines("sku,qty,kind|Depot: n|A,1,x|B,2,y|Depot: s|A,3,x")
    banded = read(tmp_path, "stock.csv", text, where="kind = 'x'")
    assert values(banded) == [("n", "A", 1), ("s", "A", 3)]


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ('Phase <> "Stop"', "row 2: The setting where names the header 'Stop'"),
        ("Phase Stop", "is not a SQL expression"),
        ("Ordered + 1", "is not true or false"),
        ("sum(Got) > 1", "cannot be worked out"),
        ("Placed < today()", "reaches beyond"),
        ("lag(Got) OVER () > 1", "reaches beyond"),
    ],
)
def test_bad_sql_is_explained(tmp_path, where, words):
    assert words in complaint(read(tmp_path, "open_orders.csv", ORDERS, where=where, **ORDERED))


@pytest.mark.parametrize(
    "text",
    [
        "(SELECT content FROM read_text('{kept}'))",
        "read_text('{kept}')",
        "sku) FROM read_csv('{kept}') WHERE (true",
        "'a'); COPY (SELECT 1) TO '{made}'; SELECT ('a'",
        "'a') UNION SELECT ('b'",
        "current_setting('home_directory')",
    ],
)
def test_sql_reaches_only_the_rows(tmp_path, text):
    kept, made = tmp_path / "kept.txt", tmp_path / "made.txt"
    kept.write_text("private", encoding="utf-8")
    compute = {"sku": text.format(kept=kept, made=made)}
    message = complaint(read(tmp_path, "stock.csv", "sku,units\nA,1\n", compute=compute))
    assert "The setting compute for sku" in message
    assert "private" not in message.replace(str(tmp_path), "")
    assert not made.exists()


def test_the_database_itself_is_locked(tmp_path):
    write(tmp_path, "kept.csv", "a\n1\n")
    for query in (f"FROM read_csv('{tmp_path}/kept.csv')", "SET enable_external_access = true"):
        with pytest.raises(duckdb.Error):
            sql._database().cursor().execute(query)


@pytest.mark.parametrize("second", [",", "{},"], ids=["blank number", "repeated number"])
def test_a_document_does_not_inherit_from_the_one_before(tmp_path, second):
    rows = ["Order,Dropped,sku,units"]
    for order, dropped in ((1, ""), (2, "yes"), (3, "")):
        rows += [f"{order},{dropped},A,{order}", f"{second.format(order)},B,{order}"]
    settings = {"fill_down": ["Dropped"], "where": "Dropped IS NULL"}
    assert totals(read(tmp_path, "stock.csv", lines("|".join(rows)), **settings)) == {
        "A": 4,
        "B": 4,
    }


def test_fill_down_goes_over_a_page_break(tmp_path):
    text = lines("date,sku,units|2024-05-03,A,1|date,sku,units|,B,2")
    assert values(read(tmp_path, "sales.csv", text, fill_down="date"), "date") == [MAY_3, MAY_3]


def joined(folder, orders, text="no,sku,qty|1,A,2|2,A,4|1,B,8", file="orders.csv", **settings):
    write(folder, "orders.csv", lines(orders))
    join = {"file": file, "on": "no"} | settings.pop("join", {})
    return read(folder, "sales.csv", lines(text), join=join, **settings)


def test_a_joined_file_gives_what_is_missing_and_can_be_filtered(tmp_path):
    orders = "Orders|id;date;qty;kind|1;2024-05-03;99;a|2;2024-05-02;99;b"
    extract = joined(tmp_path, orders, join={"to": "id"}, where="kind = 'a'")
    assert extract.rows.rows() == [(2, MAY_3, "A", 2), (4, MAY_3, "B", 8)]


def test_a_joined_workbook_is_suspected_like_the_file_itself(tmp_path):
    rows = [["no", "Date", "Status"], [1, MAY_3, "Paid"], [2, MAY_3, "Void"]]
    write(tmp_path, "orders.xlsx", xlsx({"a": rows}))
    assert totals(joined(tmp_path, "", file="orders.xlsx")) == {"A": 2, "B": 8}


def test_a_key_is_filled_down_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", 16)
    text = "no,sku,qty|1,A,1|" + ",B,1|" * 9 + "2,A,1"
    extract = joined(tmp_path, "no,date|1,2024-05-03|2,2024-05-02", text, fill_down="no")
    assert values(extract, "date").count(MAY_3) == 10


def test_keys_that_are_missing_or_repeated_are_named(tmp_path):
    (warning,) = joined(tmp_path, "no,date|1,2024-05-03|1,2024-05-03").warnings
    assert "orders.csv lacks 1 value of no" in warning
    twice = joined(tmp_path, "no,date|1,2024-05-03|2,2024-05-03|1,2024-05-02")
    assert "'1' is in several rows of orders.csv: 2, 4" in complaint(twice)


@pytest.mark.parametrize("name", ["../outside.csv", "{}/outside.csv", "link.csv"])
def test_a_join_stays_inside_extracts(tmp_path, name):
    write(tmp_path, "outside.csv", "no,date\n1,2024-05-03\n")
    (tmp_path / "extracts").mkdir()
    (tmp_path / "extracts/link.csv").symlink_to(tmp_path / "outside.csv")
    extract = joined(tmp_path / "extracts", "no,date", file=name.format(tmp_path))
    assert "fits 0 files in extracts" in complaint(extract)
