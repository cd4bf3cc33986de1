"""Rows that give nothing: a line with no product, and a product with no stock."""

import polars as pl

from schemas.errors import count
from schemas.table import Table
from tasks.ingest.meaning.file_rows import FileRows
from tasks.ingest.meaning.names import squash
from tasks.ingest.meaning.rules import leave_out
from tasks.ingest.meaning.vocabulary import is_just


def drop_empty_rows(rows: FileRows, table: Table) -> None:
    """Under our own headers a blank may be a slip, so there it stays, and is reported."""
    codes = rows.body.codes
    if table.kind == "reference" or "sku" not in codes or "units" not in codes:
        return
    cells, places = rows.header.cells, rows.header.columns
    is_ours = all(
        squash(cells[places[name]]) == name for name in ("sku", "units") if name in places
    )
    failed = pl.concat([codes["row"].clear(), *(c["row"].cast(pl.UInt32) for c in rows.bad_cells)])
    is_blank = pl.col("units").is_null() & ~pl.col("row").is_in(failed.implode())
    if codes["sku"].has_nulls() and not is_ours and "hectolitres" not in codes:
        is_nothing = is_blank | (rows.numbers("units") == 0).fill_null(False)
        leave_out(rows, pl.col("sku").is_null() & is_nothing, "with no SKU and no units")
    if table.name != "stock":
        return
    distinct = rows.body.distinct("units")
    worded = distinct.filter(~rows.body.texts.gather(distinct).str.contains(r"\d")).head(50)
    none = [code for code in worded if is_just(rows.body.texts[code], "no_stock")]
    is_none = pl.col("units").is_in(none).fill_null(False)
    if len(distinct) and not is_ours:
        is_none |= is_blank
    if none or codes["units"].has_nulls():
        found = leave_out(rows, is_none, "with no stock")
        if found and not rows.settings.profile:
            rows.notes.warnings.append(
                f"The quantity is blank or in words in {count(found, 'row')}, read as no stock."
            )


def settle_blank_locations(rows: FileRows) -> None:
    """A shop system names the till that made a sale, and nothing for a sale on the web."""
    body = rows.body
    if not rows.settings.profile or "location" not in body.codes:
        return
    if not 0 < body.codes["location"].null_count() < body.codes.height:
        return
    if place := rows.settings.location:
        code = body.add_texts(pl.Series([place]))
        body.codes = body.codes.with_columns(pl.col("location").fill_null(pl.lit(code).first()))
    elif "location" not in rows.own_settings.columns:
        body.codes = body.codes.drop("location")
        rows.notes.warnings.append(
            "Only some rows name a location, so all are read as of one. To keep them apart, give "
            "that of the others in the setting location."
        )
