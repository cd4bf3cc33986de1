"""What every format is turned into: numbered rows of text cells."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from zipfile import BadZipFile

import polars as pl

from schemas.errors import TransientError

HEAD_ROWS = 100
"""How far down the header is looked for."""

TYPED = "\ue000"
"""Starts a cell that its file stores as a fraction or a date, so its spelling is not in doubt."""

NO_TEXT = f"{TYPED}<"
"""Starts a cell such as <list>, which stands for a value that has no text."""

SERIAL_ZERO = date(1899, 12, 30)


class UnreadableError(Exception):
    """A fault of a whole file or sheet. It reaches the user as a `Problem`."""

    def __init__(self, message: str, fix: str, row: int | None = None) -> None:
        super().__init__(message)
        self.message, self.fix, self.row = message, fix, row


class CutShortError(UnreadableError):
    """The file ends too early, perhaps because it is still being written."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message, "Export or copy it again.", row)


@contextmanager
def as_damage() -> Iterator[None]:
    """Parsers of binary formats fail in many ways on a damaged file, Rust's panics included."""
    try:
        yield
    except (UnreadableError, TransientError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except (EOFError, BadZipFile):
        raise CutShortError("The file is cut short or damaged.") from None
    except BaseException as error:
        if not isinstance(error, Exception) and "Panic" not in type(error).__name__:
            raise
        detail = str(error).partition("\n")[0][:100] or type(error).__name__
        raise CutShortError(f"The file is cut short or damaged ({detail}).") from error


@dataclass(frozen=True)
class Grid:
    head: list[list[str]]
    """The first rows, tidied, from row 1."""
    blocks: Callable[[], Iterator[pl.LazyFrame]]
    """All rows, some at a time, in text columns named "0", "1", ..."""
    width: int
    separator: str | None = None
    """Set for text files, in which a row can have more cells than the header."""
    ends_short: bool = False
    """Whether the last row has no line end and fewer cells than those before."""
    first_row: int = 1
    serial_zero: date = SERIAL_ZERO
    copies: dict[int, list[int]] = field(default_factory=dict)
    """For each column, the rows that only repeat a merged cell above."""

    def read(self, *columns: pl.Expr | str) -> Iterator[pl.DataFrame]:
        """These columns beside `row`, a block at a time, so that the text is never held whole."""
        row = self.first_row
        with as_damage():
            for block in self.blocks():
                cells = block.with_row_index("row", row).select("row", *columns)
                found = cells.collect(engine="streaming")
                row += found.height
                yield found


@dataclass(frozen=True)
class Notes:
    """What the user should know of how a sheet was read."""

    facts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    skipped: dict[str, int] = field(default_factory=dict)
    """How many rows of each kind were not data."""
    left_out: dict[str, Counter[str]] = field(default_factory=dict)
    """For each filter, the `rows` and `units` of data that do not count."""
    applied: list[str] = field(default_factory=list)
    """The rules that changed the rows, beyond the user's settings."""

    def skip(self, kind: str, rows: int) -> None:
        if rows:
            self.skipped[kind] = self.skipped.get(kind, 0) + rows


@dataclass(frozen=True)
class Sheet:
    """A workbook's sheet, or a whole file of another kind, not yet parsed."""

    name: str | None
    load: Callable[[Notes], Grid]
    hidden: bool = False


def tidy(cells: pl.Series) -> pl.Series:
    """Drop padding, invisible marks and the wrappers that protect `007`. Blank becomes null."""
    cells = cells.str.strip_chars()
    odd = cells.str.contains(r"""^['="]|[^ -~]""").arg_true()
    if len(odd):
        mended = (
            cells.gather(odd)
            .str.replace_all("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\u00ad]", "")
            .str.replace_all(r"\r\n|\s", " ")
            .str.strip_chars()
            .str.replace(r"""^="([^"]*)"$|^'(\d[\d.,/-]*)$""", "${1}${2}")
            .str.strip_chars()
            .str.normalize("NFC")
        )
        cells = cells.scatter(odd, mended)
    return cells.replace("", None)


def tidy_rows(rows: list[list[str]]) -> list[list[str]]:
    flat = pl.Series([cell for row in rows for cell in row], dtype=pl.String)
    cells = iter(tidy(flat).fill_null("").to_list())
    return [[next(cells) for _ in row] for row in rows]


def shown(cell: str) -> str:
    """A cell as a message quotes it."""
    return cell.removeprefix(TYPED)[:80]
