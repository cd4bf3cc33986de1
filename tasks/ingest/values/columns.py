"""From the body's texts to typed columns, with the cells and columns that could not be read."""

from dataclasses import dataclass, field

import polars as pl

from schemas.file_settings import FileSettings
from schemas.table import Column, Table
from tasks.ingest.batches import in_batches, keep_rows
from tasks.ingest.extract import BAD_CELLS, COMPACT
from tasks.ingest.grid import TYPED, Grid, Notes, shown
from tasks.ingest.layout.body import OVERFLOW, Body
from tasks.ingest.layout.wide_tables import Layout
from tasks.ingest.limits import MAX_BAD_CELLS
from tasks.ingest.values import dates
from tasks.ingest.values.dates import ORDERS, read_dates
from tasks.ingest.values.numbers import NumberReader, look_like_numbers, read_numbers
from tasks.ingest.values.parsing import CellFault, Parsed, UnreadableColumn, parse_plain
from tasks.ingest.values.periods import Period, names_period, read_periods

_PERIODS = {"month": "a month, dated by its first day", "week": "an ISO week, dated by its Monday"}


@dataclass
class TypedRows:
    rows: pl.DataFrame
    orders: list[str]
    """The date orders that fit the file."""
    period: Period | None = None
    """Set if its dates name months or weeks."""
    bad_cells: list[pl.DataFrame] = field(default_factory=lambda: [BAD_CELLS.to_frame()])
    unreadable: list[tuple[str, int, UnreadableColumn]] = field(default_factory=list)
    """The column and row of each."""


def type_columns(
    grid: Grid,
    body: Body,
    layout: Layout,
    table: Table,
    settings: FileSettings,
    in_name: pl.DataFrame,
    notes: Notes,
) -> TypedRows:
    """This uses up the body's codes, so that they and the rows are not held at once."""
    columns = [column for column in table.columns if column.name in body.codes]
    codes = {column.name: body.distinct(column.name) for column in columns}
    texts = {name: body.texts.gather(own) for name, own in codes.items()}
    numbers = {
        c.name: read_numbers(texts[c.name], _is_a_count(c)) for c in columns if c.type == "number"
    }
    period = None
    if table.kind == "history" and "date" in texts:
        at = layout.header.columns.get("date")
        if periods := read_periods(texts["date"], "" if at is None else layout.header.cells[at]):
            period, texts["date"] = periods
            notes.facts["each row is"] = _PERIODS[period]
    if "expiry_date" in texts:
        texts["expiry_date"] = dates.as_expiry_dates(texts["expiry_date"])
    days = {
        c.name: read_dates(dates.in_zone(texts[c.name], settings.timezone, notes), grid.serial_zero)
        for c in columns
        if c.type == "date"
    }
    orders: list[str] = [settings.date_order] if settings.date_order else list(ORDERS)
    gone = {name: body.texts.gather(own) for name, own in body.left_out.items() if len(own)}
    if days and not settings.date_order:
        more_days = (read_dates(gone[name], grid.serial_zero) for name in days if name in gone)
        orders = dates.settle_order(pl.concat([*days.values(), *more_days]), in_name)
    more = {f"{name} left out": read_numbers(gone[name]) for name in numbers if name in gone}
    number_reader = NumberReader(numbers | more, settings.decimal_mark, grid, notes)
    typed = TypedRows(body.codes.select("row"), orders, period)
    values: dict[str, pl.Series] = {}
    for column in columns:
        name = column.name
        if name in numbers:
            parsed = number_reader.parse(name)
        elif name in days:
            parsed = _swapped_by_excel(days[name], orders) or dates.parse_dates(
                days[name], orders, notes
            )
        else:
            parsed = parse_plain(texts[name], column)
        if isinstance(parsed, Parsed):
            parsed = _too_many_bad_cells(body, name, codes[name], parsed) or parsed
        if isinstance(parsed, UnreadableColumn):
            code = codes[name].filter(texts[name] == parsed.cell)[0]
            row = body.codes["row"].filter(body.codes[name] == code)[0]
            typed.unreadable.append(
                (name, layout.header.row if name == layout.across else row, parsed)
            )
            values[name] = pl.Series(dtype=COMPACT[column.type]).clear(len(body.texts))
        else:
            places = pl.int_range(len(codes[name]), dtype=pl.UInt32, eager=True)
            by_code = places.clear(len(body.texts)).scatter(codes[name], places)
            values[name] = parsed.values.cast(COMPACT[column.type]).gather(by_code)
            _note_faults(typed, body, layout, name, parsed.fault.gather(by_code), parsed.kinds)
    _refuse_long_rows(typed, body, layout, columns)
    typed.rows = _look_up(body, values)
    return typed


def could_be(column: Column, cells: list[str]) -> bool:
    """Whether most of these cells are of a column's type."""
    texts = pl.Series(cells, dtype=pl.String)
    if column.type == "number":
        fits = look_like_numbers(texts)
    elif column.type == "date":
        fits = dates.look_like_dates(texts) | pl.Series(map(names_period, cells), dtype=pl.Boolean)
    else:
        fits = parse_plain(texts, column).fault.is_null()
    return fits.sum() * 2 > len(cells)


def _look_up(body: Body, values: dict[str, pl.Series]) -> pl.DataFrame:
    """Swap each batch of codes for their values."""
    found = {name: pl.lit(by_code).gather(pl.col(name)) for name, by_code in values.items()}
    batches = list(in_batches(body.codes))
    body.codes = body.codes.clear()
    for at, batch in enumerate(batches):
        batches[at] = batch.lazy().select("row", **found).collect().rechunk()
    return pl.concat(batches)


def _is_a_count(column: Column) -> bool:
    return column.adds_up or column.name in ("units", "pallets")


def _swapped_by_excel(readings: pl.DataFrame, orders: list[str]) -> UnreadableColumn | None:
    cell = dates.half_converted(readings, orders[0])
    if cell is None:
        return None
    return UnreadableColumn(
        cell,
        f"{shown(cell)!r} is text among real dates, whose day and month Excel seems to have"
        " swapped. Use the original export, or make all of them real dates.",
        "",
    )


def _too_many_bad_cells(
    body: Body, name: str, codes: pl.Series, parsed: Parsed
) -> UnreadableColumn | None:
    bad = codes.filter(parsed.fault.is_not_null())
    cells = body.codes[name].is_in(bad.implode()).sum() if len(bad) else 0
    if cells <= MAX_BAD_CELLS:
        return None
    cell, kind = body.texts[bad[0]], parsed.kinds[parsed.fault.drop_nulls()[0]]
    assert kind
    message = f"{cells:,} cells cannot be read. The first, {shown(cell)!r}, {kind.message}"
    return UnreadableColumn(cell, f"{message} {kind.fix}", "")


def _note_faults(
    typed: TypedRows,
    body: Body,
    layout: Layout,
    name: str,
    fault: pl.Series,
    kinds: list[CellFault | None],
) -> None:
    """`fault` gives each code's position in `kinds`."""
    if not fault.count():
        return
    is_bad = pl.col(name).is_in(fault.is_not_null().arg_true().implode())
    bad = Body(keep_rows(body.codes, is_bad), body.texts)
    kind = fault.gather(bad.codes[name])
    typed.bad_cells.append(
        _bad_cells(bad, name, name, layout).with_columns(
            message=pl.Series([kind and kind.message for kind in kinds]).gather(kind),
            fix=pl.Series([kind and kind.fix for kind in kinds]).gather(kind),
        )
    )


def _bad_cells(bad: Body, column: str, source: str, layout: Layout) -> pl.DataFrame:
    header = layout.header
    own = pl.lit(header.cells[header.columns[column]] if column in header.columns else column)
    spread = layout.across and column == layout.quantity
    return bad.codes.select(
        row=pl.col("row").cast(pl.Int64),
        column=pl.lit(column),
        value=bad.text(source).str.strip_prefix(TYPED).str.head(200),
        message=pl.lit(""),
        fix=pl.lit(""),
        header=bad.text(layout.across or "").str.strip_prefix(TYPED) if spread else own,
    )


def _refuse_long_rows(typed: TypedRows, body: Body, layout: Layout, columns: list[Column]) -> None:
    """A row with more cells than the header has slipped sideways, so none of it can be trusted."""
    if OVERFLOW not in body.codes or not columns:
        return
    long = body.codes[OVERFLOW].is_not_null()
    if long.any():
        name = max(columns, key=lambda column: (column.required, column.type == "id")).name
        bad = _bad_cells(Body(body.codes.filter(long), body.texts), name, OVERFLOW, layout)
        body.codes = body.codes.with_columns(pl.when(~long).then(name).alias(name))
        typed.bad_cells.append(
            bad.with_columns(
                message=pl.lit("lies beyond the last header: the row has too many cells."),
                fix=pl.lit('Put quotes around a value that holds the separator, such as "1,5".'),
            ).unique("row", maintain_order=True)
        )
