"""Writes small files and reads them back."""

import io
import os
import re
import tomllib
import zipfile
from datetime import date
from xml.sax.saxutils import escape

import openpyxl
import xlwt

from schemas.catalogue import all_tables
from schemas.settings import Settings
from tasks.ingest.read import read_file

TABLES = all_tables()
MAY_3 = date(2024, 5, 3)


def write(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    os.utime(path, (0, 0))  # Or the reader would wait to see whether a damaged file grows.


def read_all(folder, name, content, wanted=TABLES, **settings):
    write(folder, name, content)
    return read_file(folder, name, Settings(files={"*": settings}), TABLES, wanted)


def read(folder, name, content, **settings):
    (extract,) = read_all(folder, name, content, **settings)
    return extract


def values(extract, *columns):
    """The rows of an extract that has nothing wrong with it."""
    assert not extract.problems
    assert extract.bad_cells.rows() == []
    rows = extract.rows.select(columns) if columns else extract.rows.drop("row")
    return rows.to_series().to_list() if len(columns) == 1 else rows.rows()


def complaint(extract):
    (problem,) = extract.problems
    return str(problem)


def xlsx(sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(out := io.BytesIO())
    return out.getvalue()


def xls(sheets):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if cell == "#N/A":
                    sheet.row(row).set_cell_error(column, "#N/A!")
                else:
                    sheet.write(row, column, cell, *([dated] if isinstance(cell, date) else []))
    book.save(out := io.BytesIO())
    return out.getvalue()


def _ods_cell(cell):
    if cell is None:
        return "<table:table-cell/>"
    if isinstance(cell, date):
        return f'<table:table-cell office:value-type="date" office:date-value="{cell}"/>'
    if not isinstance(cell, str):
        return f'<table:table-cell office:value-type="float" office:value="{cell}"/>'
    error = ' office:string-value="" calcext:value-type="error"' if cell == "#N/A" else ""
    text = f"<text:p>{escape(cell)}</text:p>"
    return f'<table:table-cell office:value-type="string"{error}>{text}</table:table-cell>'


def ods(sheets):
    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(
            f"<table:table-row>{''.join(map(_ods_cell, row or [None]))}</table:table-row>"
            for row in rows
        )
        + "</table:table>"
        for name, rows in sheets.items()
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{body}</office:document-content>",
        }
    )


def zipped(members):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def parquet(frame):
    frame.write_parquet(out := io.BytesIO())
    return out.getvalue()


def lines(text):
    """A file's text from rows that are separated by `|`."""
    return text.replace("|", "\n") + "\n"


def totals(extract):
    """Units by SKU."""
    found = {}
    for sku, units in values(extract, "sku", "units"):
        found[sku] = found.get(sku, 0) + units
    return found


def pasted(text):
    """The settings of the one `[files]` section in an error or a proposal, guesses accepted."""
    section = re.findall(r"(?m)^(?:# )?((?:\w+ = |\[files).*)$", text)
    (settings,) = tomllib.loads("\n".join(section))["files"].values()
    return settings
