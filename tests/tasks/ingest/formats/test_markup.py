import quopri

import pytest

from tests.tasks.ingest.files import MAY_3, complaint, read, read_all, values

PAGE = """
<html><head><title>Qty</title><style>td { color: red }</style></head><body>
<h1>Stock report</h1>
<table><thead><tr><th>Store<th>SKU<th>Name<th>Qty</thead>
<tr><td rowspan=2>Córdoba<td>007<td>A &amp; B<td><b>1.234,5</b>&nbsp;
<tr><td>2057</td><td>two<br>lines</td><td x:num="2.125">2</td></tr>
<tr><td rowspan=9>north<td colspan=2>
   C
<td>3
</table>
<p>Page 1 of 2
<TABLE><TR><TD>Store<TD>SKU<TD>Name<TD>Qty<TR><TD>south<TD>C<TD><TD>4</TABLE>
"""
ARCHIVE = (
    b'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="b"\n\n--b\n'
    b"Content-Type: text/html\nContent-Transfer-Encoding: quoted-printable\n\n%b\n--b--\n"
)
PAGES = {
    "utf-8": PAGE.encode("utf-8-sig"),
    "utf-16": PAGE.encode("utf-16"),
    "untrue": f"<meta charset=utf-8>{PAGE}".encode("cp1252"),
    "declared": f"<meta charset=cp850>{PAGE}".encode("cp850"),
    "archive": ARCHIVE % quopri.encodestring(PAGE.encode()),
}


@pytest.mark.parametrize("form", PAGES)
def test_a_web_page_is_laid_out_as_in_excel(tmp_path, form):
    extract = read(tmp_path, "stock.xls", PAGES[form])
    assert values(extract, "row", "location", "sku", "units") == [
        (3, "Córdoba", "007", 1234.5),
        (4, "Córdoba", "2057", 2.125),
        (5, "north", "C", 3),
        (8, "south", "C", 4),
    ]


def test_a_table_inside_one_that_lays_out_the_page(tmp_path):
    inner = "<table><tr><td>sku</td><td>units</td></tr><tr><td>A</td><td>1</td></tr></table>"
    page = f"<table><tr><td>&nbsp;</td><td>{inner}</td></tr></table>"
    assert values(read(tmp_path, "stock.xls", page)) == [("A", 1)]


def cell(value, kind="String", more=""):
    return f'<Cell {more}><Data ss:Type="{kind}">{value}</Data></Cell>'


def workbook(*sheets):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    start = '\n<?xml version="1.0" encoding="windows-1252"?><?mso-application progid="Excel"?>'
    text = f'{start}<Workbook xmlns="{space}" xmlns:ss="{space}">{"".join(sheets)}</Workbook>'
    return text.encode("cp1252")


def sheet(name, *rows, options=""):
    return f'<Worksheet ss:Name="{name}"><Table>{"".join(rows)}</Table>{options}</Worksheet>'


def test_an_xml_workbook_keeps_its_places_types_and_sheets(tmp_path):
    header = "".join(map(cell, ["date", "location", "x", "y", "sku", "units"]))
    fifth = 'ss:Index="5"'
    day = cell("2024-05-03T00:00:00.000", "DateTime")
    first = cell("Córdoba", more='ss:MergeDown="1"') + cell("x", more='ss:MergeAcross="1"')
    rows = (
        f'<Row ss:Index="2">{header}</Row>',
        f"<Row>{day}{first}{cell('007')}{cell('1.234', 'Number')}</Row>",
        f"<Row>{day}{cell('7.0', 'Number', fifth)}{cell('#N/A', 'Error')}</Row>",
        '<Row ss:Span="1"/>',
        f'<Row>{day}{cell("n")}{cell("B", more=fifth)}<Cell ss:Formula="=1"/></Row>',
    )
    hidden = "<WorksheetOptions><Visible>SheetHidden</Visible></WorksheetOptions>"
    content = workbook(sheet("Ventas", *rows), sheet("old", *rows, options=hidden))
    sales, old = read_all(tmp_path, "sales.xls", content)
    assert (sales.sheet, sales.table, old.table) == ("Ventas", "sales", None)
    assert sales.rows.rows() == [
        (3, MAY_3, "Córdoba", "007", 1.234),
        (4, MAY_3, "Córdoba", "7", None),
        (7, MAY_3, "n", "B", None),
    ]
    assert sales.bad_cells["row", "value"].rows() == [(4, "#N/A"), (7, "#UNCALCULATED!")]
    assert "cut short" in complaint(read(tmp_path, "sales.xls", content[:-40]))


def test_a_cell_far_from_the_table_is_refused(tmp_path):
    far = cell("x", more='ss:Index="900"')
    content = workbook(sheet("a", f'<Row ss:Index="900000">{far}</Row>'))
    assert "stray cells" in complaint(read(tmp_path, "stock.xls", content))
