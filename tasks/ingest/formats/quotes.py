"""Polars needs every quote to open or close a cell. People also write 12" and ="007"."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from tasks.ingest.grid import UnreadableError

_REWRITTEN_CELLS = 500_000


def are_regular(blocks: Iterable[bytes], separator: str) -> bool:
    """Each block holds whole lines."""
    borders = np.zeros(256, bool)
    borders[list(f'{separator}"\r\n'.encode())] = True
    seen = 0
    for block in blocks:
        if b'"' in block:
            text = np.frombuffer(block, np.uint8)
            quotes = np.flatnonzero(text == ord('"'))
            before, after = quotes[seen % 2 :: 2] - 1, quotes[1 - seen % 2 :: 2] + 1
            if not all(borders[text.take(at, mode="clip")].all() for at in (before, after)):
                return False
            seen += len(quotes)
    return seen % 2 == 0


def unwrapped(blocks: Iterable[bytes], separator: str) -> Iterator[bytes]:
    """With "007" for ="007"."""
    mark = separator.encode()
    for block in blocks:
        yield (b"\n" + block).replace(mark + b'="', mark + b'"').replace(b'\n="', b'\n"')[1:]


def whole_rows(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Join blocks with regular quotes where a cell runs on from one to the next."""
    held, quotes = [], 0
    for block in blocks:
        held.append(block)
        quotes += block.count(b'"') if b'"' in block else 0
        if quotes % 2 == 0:
            yield b"".join(held)
            held.clear()
    if held:
        yield b"".join(held)


def rewritten(blocks: Iterable[bytes], separator: str) -> Iterator[bytes]:
    """With stray quotes taken as text, and quoted as such."""
    records = _lenient_records(blocks, separator)
    for first in records:
        out = io.StringIO(newline="")
        writer = csv.writer(out, delimiter=separator)
        writer.writerow(first)
        writer.writerows(islice(records, _REWRITTEN_CELLS // max(len(first), 10)))
        yield out.getvalue().encode()


def _lenient_records(blocks: Iterable[bytes], separator: str) -> Iterator[list[str]]:
    """Never let a stray quote swallow the lines below."""
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for block in blocks:
            for line in io.TextIOWrapper(io.BytesIO(block), "utf-8"):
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
