"""What parsing a column gives, and the parsing of identifiers, free text and yes or no.

Each distinct text of a column is parsed once, however many rows hold it.
"""

from dataclasses import dataclass

import polars as pl

from schemas.table import Column
from tasks.ingest.grid import NO_TEXT, TYPED
from tasks.ingest.limits import MAX_ID_LENGTH

DATABASE_NULLS = ["NULL", "\\N"]
NO_VALUE = (
    r"(?i)^(?:n/?a|n\.a\.|n/d|s/d|null|\(null\)|<na>|none|nan|nat|\\N|[-–—]+|0+[-/.]0+[-/.]0+.*)$"
)
_SPREADSHEET_ERROR = r"^(?:#(?:N/[AD]|NV|[¡¿]?[A-ZÁÉÍÓÚ_/0]+[!?]|#{2,})|Err:\d{3})$"
_YES = r"(?i)^(?:yes|y|true|t|-?1(?:[.,]0+)?|x|s[ií]?|verdadero|v|ja|oui|sim|wahr|vrai|✓|✔)$"
_NO = r"(?i)^(?:no|n|false|f|0(?:[.,]0+)?|falso|nein|non|nee|não|falsch|faux)$"


@dataclass(frozen=True)
class CellFault:
    """One kind of bad cell. The message follows the cell's value."""

    message: str
    fix: str


@dataclass(frozen=True)
class Parsed:
    """For each cell, its value and the position in `kinds` of its fault, if it has one."""

    values: pl.Series
    fault: pl.Series
    kinds: list[CellFault | None]


@dataclass(frozen=True)
class UnreadableColumn:
    """A column that is left unread as a whole, mostly because it can be read in two ways."""

    cell: str
    message: str
    setting: str


_ERROR_CELL = CellFault(
    "is a spreadsheet error, not a value.",
    "Mend the formula or clear the cell, then save the file from the spreadsheet.",
)
_NO_TEXT_CELL = CellFault("is not a text, a number or a date.", "Give one plain value in each row.")
_FORMULA = CellFault(
    "would run as a formula in a spreadsheet.", "Use a code that does not start with =, +, - or @."
)
_ROUNDED = CellFault(
    "is a long code that has been rounded, as a spreadsheet or a float does.",
    "Export it again with this column as text, and do not save it from Excel.",
)
_MADE_A_DATE = CellFault(
    "is a date, probably made by a spreadsheet from a code such as 3-5.",
    "Format the column as text and enter the code again.",
)
_NOT_A_CODE = CellFault(
    f"has control characters or more than {MAX_ID_LENGTH} characters.", "Write only the code."
)
_NOT_A_FLAG = CellFault("is neither yes nor no.", "Write yes or no, or leave it blank.")


def parsed_unless(
    texts: pl.DataFrame, value: pl.Expr, *cases: tuple[pl.Expr, CellFault | None]
) -> Parsed:
    """The first case that fits a `cell` makes it null: a fault, or with None just a blank."""
    cell = pl.col("cell")
    unfit = (cell.str.starts_with(NO_TEXT), _NO_TEXT_CELL)
    cases = ((cell.str.contains(_SPREADSHEET_ERROR), _ERROR_CELL), unfit, *cases)
    case = pl.coalesce(
        pl.when(fits).then(pl.lit(at, pl.UInt8)) for at, (fits, _) in enumerate(cases)
    )
    real = [at for at, (_, fault) in enumerate(cases) if fault]
    found = texts.with_columns(case=case).select(
        value=pl.when(pl.col("case").is_null()).then(value),
        fault=pl.when(pl.col("case").is_in(real)).then("case"),
    )
    return Parsed(found["value"], found["fault"], [fault for _, fault in cases])


def as_written(cell: pl.Expr) -> pl.Expr:
    """A cell's text, with a whole number that passed through a float as a whole number again."""
    return cell.str.replace(rf"^{TYPED}(-?\d+)\.0+$", "${1}").str.strip_prefix(TYPED)


def parse_flags(texts: pl.Series) -> Parsed:
    text = as_written(pl.col("cell"))
    yes, no = text.str.contains(_YES), text.str.contains(_NO)
    cases = ((text.str.contains(NO_VALUE), None), (~yes & ~no, _NOT_A_FLAG))
    return parsed_unless(texts.to_frame("cell"), yes, *cases)


def parse_plain(texts: pl.Series, column: Column) -> Parsed:
    """Read an identifier, a free text or a flag."""
    frame, cell = texts.to_frame("cell"), pl.col("cell")
    text = as_written(cell)
    if column.type == "flag":
        return parse_flags(texts)
    # NA may be a SKU or North America, so only a database's own nulls count as blank.
    absent = cell.is_in([] if column.required else [*DATABASE_NULLS, "-"])
    if column.type == "text":
        return parsed_unless(
            frame, text.str.replace_all(r"\x1b\[[\d;]*m|\p{Cc}", ""), (absent, None)
        )
    # 2057.0 is a whole number that passed through a float, unless codes such as 2057.1 are there.
    if not texts.str.contains(r"^\d+[.,]\d*[1-9]\d*$").any():
        text = text.str.replace(r"^(0|[1-9]\d*)[.,]00?$", "${1}")
    return parsed_unless(
        frame,
        text,
        (absent, None),
        (text.str.contains(r"^[=+@-]") & ~text.str.contains(r"^-\d+$"), _FORMULA),
        (text.str.contains(r"^\d(?:[.,]\d+)?[eE]\+\d+$"), _ROUNDED),
        (cell.str.contains(rf"^{TYPED}\d{{4}}-\d\d-"), _MADE_A_DATE),
        (text.str.contains(r"\p{Cc}") | (text.str.len_chars() > MAX_ID_LENGTH), _NOT_A_CODE),
    )
