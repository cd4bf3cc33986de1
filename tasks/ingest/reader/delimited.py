"""CSV and its kin: the separator, quotes and line ends."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import polars as pl

from schemas.file_settings import FileSettings
from tasks.ingest.reader.encoding import as_utf8
from tasks.ingest.reader.grid import (
    HEAD_ROWS,
    CutShortError,
    Grid,
    Notes,
    UnreadableError,
    tidy_rows,
)
from tasks.ingest.reader.limits import check_shape
from tasks.ingest.reader.names import squash

_SEPARATORS = "\t;|,"
_SAMPLE_BYTES = 1 << 20
_SPARE_COLUMNS = 3
"""Read beyond the header, to notice rows that have too many cells."""


def read_delimited(data: bytes, settings: FileSettings, headers: set[str], notes: Notes) -> Grid:
    data = _plain_line_ends(as_utf8(data, settings.encoding, notes))
    _refuse_other_content(data)
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    separator = settings.separator or _declared(sample) or _likeliest(sample, headers)
    notes.facts["separator"] = "tab" if separator == "\t" else separator
    check_shape(1, sample.partition("\n")[0].count(separator) + 1)
    data = _with_regular_quotes(data, separator)
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    head = _records(sample, separator, HEAD_ROWS + (settings.header_row or 0))
    width = max(map(len, head), default=0)
    check_shape(data.count(b"\n"), width)
    width += _SPARE_COLUMNS
    cells = pl.scan_csv(
        data,
        has_header=False,
        separator=separator,
        schema={str(index): pl.String for index in range(width)},
        missing_columns="insert",
        extra_columns="ignore",
        truncate_ragged_lines=True,
    ).with_row_index("row", offset=1)
    short = cells.select(pl.len()).collect().item() if _ends_short(data, separator) else None
    return Grid(tidy_rows(head), cells, width, separator, short)


def _plain_line_ends(data: bytes) -> bytes:
    data = data.removesuffix(b"\x1a")
    if b"\r" in data and re.search(rb"\r(?!\n)", data):
        return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _refuse_other_content(data: bytes) -> None:
    start = data[:2000].lstrip().lower()
    if not start and not data.strip():
        raise CutShortError("The file is empty: it has not even a header.")
    if re.match(rb"<(!doctype|html|table|\?xml|meta|head|body|div|style)|mime-version", start):
        raise UnreadableError(
            "The file is a web page or XML, whatever its name says.",
            "Open it in Excel and save it as an Excel workbook (.xlsx), or export it as CSV.",
        )
    if start.startswith(b"%pdf") or b"\0" in data:
        raise UnreadableError(
            "The file is not a table that can be read, or it is damaged.",
            "Export it again as CSV, xlsx or Parquet.",
        )


def _declared(sample: str) -> str | None:
    line = re.match(r'(?i)"?sep=([\t;|,:^~])"?[\t;|,]*\r?\n', sample)
    return line[1] if line else None


def _likeliest(sample: str, headers: set[str]) -> str:
    """The one that uncovers most known headers, else the one that splits most rows alike."""

    def merit(separator: str) -> tuple[int, int]:
        rows = _records(sample, separator, HEAD_ROWS)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        known = max((sum(squash(c) in headers for c in row[:200]) for row in rows), default=0)
        return known, max(widths.values(), default=0)

    present = [separator for separator in _SEPARATORS if separator in sample]
    return max(present, key=merit) if len(present) > 1 else next(iter(present), ",")


def _records(text: str, separator: str, most: int) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(islice(csv.reader(io.StringIO(text), delimiter=separator), most))
    except csv.Error:
        rows.append([text[:80]])  # A cell too long to be a header.
    return rows


def _ends_short(data: bytes, separator: str) -> bool:
    if data.endswith((b"\n", separator.encode())):
        return False
    lines = data[-_SAMPLE_BYTES:].decode(errors="ignore").split("\n")[-4:]
    *before, last = (sum(map(len, _records(line, separator, 1))) for line in lines)
    return bool(before) and last < min(before)


def _with_regular_quotes(data: bytes, separator: str) -> bytes:
    """Polars needs every quote to open or close a cell. People also write 12" and ="007"."""
    if _quotes_are_regular(data, separator):
        return data
    mark = separator.encode()
    unwrapped = data.replace(mark + b'="', mark + b'"').replace(b'\n="', b'\n"')
    if _quotes_are_regular(unwrapped, separator):
        return unwrapped
    out = io.TextIOWrapper(io.BytesIO(), "utf-8", newline="")
    csv.writer(out, delimiter=separator).writerows(_lenient_records(data, separator))
    return out.detach().getvalue()


def _quotes_are_regular(data: bytes, separator: str) -> bool:
    if b'"' not in data:
        return True
    borders = np.zeros(256, bool)
    borders[list(f'{separator}"\r\n'.encode())] = True
    text, seen, step = np.frombuffer(data, np.uint8), 0, 1 << 22
    for start in range(0, len(text), step):
        quotes = np.flatnonzero(text[start : start + step] == ord('"')) + start
        before, after = quotes[seen % 2 :: 2] - 1, quotes[1 - seen % 2 :: 2] + 1
        if not all(borders[text.take(at, mode="clip")].all() for at in (before, after)):
            return False
        seen += len(quotes)
    return seen % 2 == 0


def _lenient_records(data: bytes, separator: str) -> Iterator[list[str]]:
    """Take stray quotes as text, but never let one swallow the lines below."""
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for line in io.TextIOWrapper(io.BytesIO(data), "utf-8"):
            taken.append(line)
            yield line
        taken.append("")

    row, spaces = 1, separator != " "
    try:
        for record in csv.reader(lines(), delimiter=separator, skipinitialspace=spaces):
            if len(taken) > 1:
                list(csv.reader(taken, delimiter=separator, skipinitialspace=spaces, strict=True))
            taken.clear()
            row += 1
            yield record
    except csv.Error:
        raise UnreadableError(
            "A quotation mark opens a cell that is never closed, or the file is cut short.",
            "Close or remove the quotation mark, or export the file again.",
            row,
        ) from None
