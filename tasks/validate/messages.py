"""Keep the list of problems and warnings readable, however many cells and files are at fault."""

import re
from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl

from schemas.errors import Problem, count, name_some
from tasks.publish.files.csv_file import write_csv

SHOWN_PER_KIND = 10
_LONGEST_VALUE = 60
_KIND = ["column", "message", "fix"]
MOST_FILES = 3
"""Up to this many are each spoken of on their own."""
_PARTICULARS = re.compile(r"'[^']*\d[^']*'|\d[\d,.]*(?: (?:[A-Z][a-z]+ \d{4}))?")


def cell_problems(cells: pl.DataFrame, full_list: Path) -> list[Problem]:
    """Name the first few bad cells of each kind. If some are left out, list all in `full_list`."""
    files: dict[tuple[str, ...], list[str]] = {}
    for file, *kind in cells.select("file", *_KIND).unique(maintain_order=True).rows():
        files.setdefault(tuple(kind), []).append(file)
    problems: list[Problem] = []
    shown = 0
    for (file, *kind), own in cells.group_by("file", *_KIND, maintain_order=True):
        first, *others = files[tuple(kind)]
        many = len(others) >= MOST_FILES
        if file == first or not many:
            problems += _in_one_file(own, full_list)
            shown += min(own.height, SHOWN_PER_KIND)
        if file == first and many:
            fix = f"Their rows are listed in {full_list}."
            problems.append(Problem(same_for(others), fix, file, column=kind[0]))
    if shown < cells.height:
        write_cells(cells, full_list)
    return problems


def _in_one_file(cells: pl.DataFrame, full_list: Path) -> Iterator[Problem]:
    for cell in cells.head(SHOWN_PER_KIND).iter_rows(named=True):
        yield Problem(_say(cell), cell["fix"], cell["file"], cell["row"], _column(cell))
    if cells.height > SHOWN_PER_KIND:
        message = f"The same goes for {count(cells.height - SHOWN_PER_KIND, 'more row')}."
        fix = f"All {cells.height:,} are listed in {full_list}."
        yield Problem(message, fix, cell["file"], column=cell["column"])


def set_aside_warning(cells: pl.DataFrame, full_list: Path) -> str:
    """Say how many rows of a file were set aside as bad, and why the first was."""
    first = cells.row(0, named=True)
    return (
        f"{first['file']} has {count(cells['row'].n_unique(), 'bad row')}, set aside and listed in "
        f"{full_list.name}; the first is row {first['row']}, column {_column(first)}: {_say(first)}"
    )


def write_cells(cells: pl.DataFrame, path: Path) -> None:
    """List bad cells in a CSV file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_csv(cells.select("file", "row", "column", "header", "value", "message", "fix"), path)


def _say(cell: dict[str, str]) -> str:
    value = cell["value"]
    if value and len(value) > _LONGEST_VALUE:
        value = value[:_LONGEST_VALUE] + "…"
    return f"{'The cell' if value is None else repr(value)} {cell['message']}"


def _column(cell: dict[str, str]) -> str:
    header, name = cell["header"], cell["column"]
    return name if header in (None, name) else f"{header} ({name})"


def fold_warnings(warnings: Iterable[tuple[str, str]]) -> list[str]:
    """Say once what many files share. Each warning is given with the file that it is about."""
    warnings = list(warnings)
    kinds = [_kind(file, warning) for file, warning in warnings]
    others = _left_out(zip(kinds, (file for file, _ in warnings), strict=True))
    return [
        f"{warning} {same_for(others[kind])}" if others[kind] else warning
        for kind, (file, warning) in zip(kinds, warnings, strict=True)
        if file not in others[kind]
    ]


def fold_problems(problems: list[Problem]) -> list[Problem]:
    """Say once what many files share, as a year of daily exports may."""
    kinds = [(each.column, _kind(each.file or "", each.message)) for each in problems]
    others = _left_out(zip(kinds, (each.file or "" for each in problems), strict=True))
    folded = []
    for kind, problem in zip(kinds, problems, strict=True):
        if not others[kind]:
            folded.append(problem)
        elif problem.file not in others[kind]:
            pattern = " A * in the name covers them all." if "[files." in problem.fix else ""
            fix = f"{problem.fix.removesuffix('.')}." if problem.fix else ""
            folded.append(replace(problem, fix=f"{fix} {same_for(others[kind])}{pattern}".strip()))
    return folded


def same_for(files: Collection[str]) -> str:
    """Give the sentence that names the other files with the same fault."""
    return f"The same goes for {count(len(files), 'more file')}: {name_some(files, MOST_FILES)}."


def _kind(file: str, text: str) -> str:
    """Strip a message of its file's name, figures and dates, so that like ones compare equal."""
    return _PARTICULARS.sub("", text.replace(file, ""))


def _left_out(pairs: Iterable[tuple[Hashable, str]]) -> dict[Hashable, dict[str, None]]:
    """Give, for each kind of message that many files share, all of them but the first."""
    files: dict[Hashable, dict[str, None]] = {}
    for kind, file in pairs:
        files.setdefault(kind, {})[file] = None
    return {
        kind: dict.fromkeys(list(own)[1:] if len(own) > MOST_FILES else ())
        for kind, own in files.items()
    }
