"""One workbook for each supplier, ready to send: its own lines, and none of our reasons."""

from datetime import date
from itertools import groupby
from math import fsum
from pathlib import Path
from typing import Any

import polars as pl

from solvers.purchase.outcome.tables import Outcome
from tasks.plans.purchase.views import decimals_needed
from tasks.publish.delivery.supplier_files import supplier_workbook
from tasks.publish.files.book import Book, open_book, write_text
from tasks.publish.files.columns import Column, as_text
from tasks.publish.files.sheet import HEADER_STYLE, RULED_STYLE, TOTAL_STYLE, cell_style

_HEADER_ROW = 4
_WIDEST = 60
_Line = dict[str, Any]


def write_supplier_workbooks(outcome: Outcome, day: date, folder: Path) -> None:
    """Write a workbook into the plan's folder for each named supplier that has an order today."""
    on_pallets = outcome.lines["on_pallets"].gather(outcome.order_lines["line"])
    rows = outcome.order_lines.with_columns(pallets=pl.when(on_pallets).then("pallets"))
    rows = rows.drop_nulls("supplier").sort("supplier", "location", "arrival_date", "sku")
    for supplier, own in groupby(rows.iter_rows(named=True), lambda line: line["supplier"]):
        path = folder / supplier_workbook("purchase", day, supplier)
        path.parent.mkdir(exist_ok=True)
        with open_book(path, f"Purchase order of {day}", small=True) as book:
            _write_order(book, supplier, day, list(own))


def _columns(lines: list[_Line]) -> list[Column]:
    """Quantities and prices show every decimal that they have, and empty columns are left out."""

    def exact(name: str, label: str, least: int = 0) -> Column:
        decimals = decimals_needed(line[name] for line in lines)
        return Column(name, label, "number", max(least, decimals))

    columns = (
        Column("location", "Deliver to", "text"),
        Column("arrival_date", "Delivery date", "date"),
        Column("supplier_sku", "Your code", "text"),
        Column("sku", "Our code", "text"),
        Column("name", "Description", "text"),
        exact("units", "Quantity"),
        Column("pallets", "Pallets", "number", 2 * any((x["pallets"] or 0) % 1 for x in lines)),
        exact("unit_cost", "Unit price", least=2),
        Column("cost", "Value", "number", 2),
    )
    return [each for each in columns if any(line[each.name] is not None for line in lines)]


def _write_order(book: Book, supplier: str, day: date, lines: list[_Line]) -> None:
    page, columns, style = book.add_page("Order"), _columns(lines), book.workbook.add_format
    page.set_landscape()
    page.repeat_rows(_HEADER_ROW)
    page.freeze_panes(_HEADER_ROW + 1, 0)
    write_text(page, 0, 0, "Purchase order", style({"bold": True, "font_size": 16}))
    for row, (label, text) in enumerate((("Supplier", supplier), ("Order date", str(day))), 1):
        write_text(page, row, 0, label, style())
        write_text(page, row, 1, text, style({"bold": True}))
    for at, column in enumerate(columns):
        texts = [column.label, *(as_text(line[column.name], column) for line in lines)]
        page.set_column(at, at, min(max(map(len, texts)) * 1.1 + 5, _WIDEST))
        write_text(page, _HEADER_ROW, at, column.label, style(HEADER_STYLE | cell_style(column)))
    plain, bold = (
        [style(look | cell_style(column)) for column in columns]
        for look in (RULED_STYLE, TOTAL_STYLE)
    )
    for row, line in enumerate(_with_totals(lines), _HEADER_ROW + 1):
        for at, column in enumerate(columns):
            value, look = line.get(column.name), (plain if "sku" in line else bold)[at]
            if isinstance(value, str):
                write_text(page, row, at, value, look)
            else:
                page.write(row, at, value, look)


def _with_totals(lines: list[_Line]) -> list[_Line]:
    """Each location's order ends in its value. A total that would leave out a line is not given."""

    def total(label: str, own: list[_Line]) -> list[_Line]:
        costs = [line["cost"] for line in own]
        return [] if None in costs else [{"location": label, "cost": round(fsum(costs), 2)}]

    orders = {place: list(own) for place, own in groupby(lines, lambda line: line["location"])}
    if len(orders) == 1:
        return [*lines, *total("Total", lines)]
    rows = [row for place, own in orders.items() for row in (*own, *total(f"Total {place}", own))]
    return [*rows, *total("Total", lines)]
