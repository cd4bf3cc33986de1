"""CSV and its kin: the separator, quotes and line ends."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

import polars as pl

from schemas.file_settings import FileSettings
from tasks.ingest.formats import quotes
from tasks.ingest.formats.encoding import as_utf8
from tasks.ingest.formats.source import Chunks, Source
from tasks.ingest.grid import (
    HEAD_ROWS,
    CutShortError,
    Grid,
    Notes,
    UnreadableError,
    tidy_rows,
)
from tasks.ingest.limits import MAX_LINE_BYTES, check_shape
from tasks.ingest.meaning.names import squash

_SEPARATORS = "\t;|,"
_SAMPLE_BYTES = 1 << 20
_SPARE_COLUMNS = 3
"""Read beyond the header, to notice rows that have too many cells."""


def read_delimited(source: Source, settings: FileSettings, headers: set[str], notes: Notes) -> Grid:
    lines = partial(_whole_lines, as_utf8(source, settings.encoding, notes))
    sample = _start_of(lines())
    _refuse_other_content(sample, lines)
    height, has_quotes, end = _scan_lines(lines())
    separator = settings.separator or _declared(sample) or _likeliest(sample, headers)
    notes.facts["separator"] = "tab" if separator == "\t" else separator
    check_shape(1, sample.partition("\n")[0].count(separator) + 1)
    rows = _regular_rows(lines, separator) if has_quotes else lines
    ends_short = rows is not None and _ends_short(end, separator)
    rows = rows or (lambda: quotes.rewritten(lines(), separator))
    sample = _start_of(rows()) if has_quotes else sample
    head = _records(sample, separator, HEAD_ROWS + (settings.header_row or 0))
    width = max(map(len, head), default=0)
    check_shape(height, width)
    width += _SPARE_COLUMNS
    blocks = partial(_scan, rows, separator, width)
    return Grid(tidy_rows(head), blocks, width, separator, ends_short)


def _scan(rows: Chunks, separator: str, width: int) -> Iterator[pl.LazyFrame]:
    names = [str(index) for index in range(width)]
    # Polars takes a block's first bytes for a sign of compression, so they must be ours.
    first_line = f"{separator.join(names)}\n".encode()
    for block in rows():
        yield pl.scan_csv(
            first_line + block,
            separator=separator,
            schema=dict.fromkeys(names, pl.String),
            truncate_ragged_lines=True,
        )


def _whole_lines(text: Chunks) -> Iterator[bytes]:
    """In blocks that end with a line, and with no line that ends in a lone carriage return."""
    rest, mark = b"", codecs.BOM_UTF8
    for chunk in text():
        end = chunk.rfind(b"\n") + 1 or chunk.rstrip(b"\r").rfind(b"\r") + 1
        if end:
            yield _plain_line_ends((rest + chunk[:end]).removeprefix(mark))
            rest, mark = b"", b""
        rest += chunk[end:]
        if len(rest) > MAX_LINE_BYTES:
            raise _no_table()
    if rest := rest.removeprefix(mark).removesuffix(b"\x1a"):
        yield _plain_line_ends(rest)


def _plain_line_ends(block: bytes) -> bytes:
    if b"\r" in block and re.search(rb"\r(?!\n)", block):
        return block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return block


def _start_of(blocks: Iterable[bytes]) -> str:
    start = b""
    for block in blocks:
        start += block[: _SAMPLE_BYTES - len(start)]
        if len(start) == _SAMPLE_BYTES:
            break
    return start.decode(errors="ignore")


def _scan_lines(blocks: Iterable[bytes]) -> tuple[int, bool, bytes]:
    """How many lines there are, whether any has a quote, and the last of them."""
    height, has_quotes, end = 0, False, b""
    for block in blocks:
        if b"\0" in block:
            raise _no_table()
        height += block.count(b"\n")
        has_quotes = has_quotes or b'"' in block
        end = (end + block[-_SAMPLE_BYTES:])[-_SAMPLE_BYTES:]
    return height, has_quotes, end


def _regular_rows(lines: Chunks, separator: str) -> Chunks | None:
    """In blocks that end with a row. None if there are stray quotes."""
    if quotes.are_regular(lines(), separator):
        return lambda: quotes.whole_rows(lines())
    if quotes.are_regular(quotes.unwrapped(lines(), separator), separator):
        return lambda: quotes.whole_rows(quotes.unwrapped(lines(), separator))
    return None


def _no_table() -> UnreadableError:
    return UnreadableError(
        "The file is not a table that can be read, or it is damaged.",
        "Export it again as CSV, xlsx or Parquet.",
    )


def _refuse_other_content(sample: str, lines: Chunks) -> None:
    start = sample[:2000].encode().lstrip().lower()
    if not start and not any(block.strip() for block in lines()):
        raise CutShortError("The file is empty: it has not even a header.")
    if start.startswith(b"%pdf"):
        raise _no_table()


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


def _ends_short(end: bytes, separator: str) -> bool:
    if end.endswith((b"\n", separator.encode())):
        return False
    lines = end.decode(errors="ignore").split("\n")[-4:]
    *before, last = (sum(map(len, _records(line, separator, 1))) for line in lines)
    return bool(before) and last < min(before)
