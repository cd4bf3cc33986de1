"""What the reader makes of a file, or of one sheet of a workbook."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from schemas.errors import Problem, count
from schemas.file_settings import FileSettings
from schemas.table import DTYPES

COMPACT = DTYPES | {"id": pl.Categorical(), "text": pl.Categorical()}
"""The types of rows on their way to the store. A text takes 4 bytes a row, in place of 16."""

BAD_CELLS = pl.Schema(
    {
        "row": pl.Int64,
        "column": pl.String,
        "value": pl.String,
        "message": pl.String,
        "fix": pl.String,
        "header": pl.String,
    }
)


@dataclass(frozen=True)
class RowCounts:
    """How many rows were read and skipped, of one file or of several."""

    read: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    days: tuple[date, ...] = ()
    """The first and the last date are among them."""
    units: float | None = None
    left_out: Mapping[str, Counter[str]] = field(default_factory=dict)
    """For each filter, the `rows` and `units` that it left out."""

    def __add__(self, other: "RowCounts") -> "RowCounts":
        return RowCounts(
            self.read + other.read,
            self.skipped + other.skipped,
            self.days + other.days,
            other.units if self.units is None else self.units + (other.units or 0),
            {
                why: self.left_out.get(why, Counter()) + other.left_out.get(why, Counter())
                for why in {**self.left_out, **other.left_out}
            },
        )

    def totals_in_words(self) -> list[tuple[str, str]]:
        """The units that count, and what each filter left out."""
        if self.units is None:
            return [
                ("left out", f"{count(n['rows'], 'row')} {w}") for w, n in self.left_out.items()
            ]
        return [
            ("units read", f"{self.units:,.2f}".rstrip("0").removesuffix(".")),
            *(
                ("left out", f"{count(n['rows'], 'row')} ({count(n['units'], 'unit')}) {why}")
                for why, n in self.left_out.items()
            ),
        ]

    def in_words(self) -> dict[str, str]:
        facts = {
            "rows read": f"{self.read:,}",
            "rows skipped": ", ".join(f"{n:,} {kind}" for kind, n in self.skipped.items() if n),
            "dates": f"{min(self.days)} to {max(self.days)}" if self.days else "",
        }
        return {name: fact for name, fact in facts.items() if fact}


@dataclass(frozen=True)
class Extract:
    file: str
    """The path below `extracts/`, with forward slashes."""
    sheet: str | None
    table: str | None
    """None if it belongs to no table; it then has no rows."""
    rows: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema={"row": pl.UInt32}))
    """`row`, as the user's editor numbers it, and those of the table's columns that the file has,
    as `COMPACT`. A blank cell is null, as is one in `bad_cells`. A wide file repeats `row`."""
    bad_cells: pl.DataFrame = field(default_factory=BAD_CELLS.to_frame)
    """Cells that could not be read. `column` is our name and `header` the user's. `message`
    follows the value ("is not a number.") and, like `fix`, is the same for all of one kind."""
    settings: FileSettings = field(default_factory=FileSettings)
    """The settings of every pattern that fits it, merged."""
    header_row: int = 1
    problems: tuple[Problem, ...] = ()
    """Faults of the whole file, which then has no columns, or, with `column` set to our name for
    it, of one whole column, which is then null."""
    warnings: tuple[str, ...] = ()
    named_date: date | None = None
    """The day in the sheet's or the file's name."""
    understood: tuple[tuple[str, str], ...] = ()
    """How it was read, for `surtido check`: such as ("encoding", "cp1252")."""
    counts: RowCounts = field(default_factory=RowCounts)
    headers: Mapping[str, str] = field(default_factory=dict)
    """The user's own header for each column that has one."""
    ignored_headers: tuple[str, ...] = ()
    """Headers that stand for no column of the table."""
    applied: str = ""
    """What a profile or the reader did to the rows. If that changes, the store loads them anew."""
    advice: tuple[str, ...] = ()
    """Lines of TOML that may mend its problems."""
    is_monthly: bool = False
    """Each row is a whole month, dated by its first day."""

    @property
    def chosen_columns(self) -> set[str]:
        """The columns that the settings name, and that are therefore no guess."""
        return {*self.settings.columns, *self.settings.compute}

    @property
    def label(self) -> str:
        return self.file if self.sheet is None else f"{self.file} [{self.sheet}]"
