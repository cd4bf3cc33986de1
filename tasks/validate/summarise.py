"""Turn any number of bad cells into a list that a person can read."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from schemas.errors import Problem, count
from tasks.publish.files.csv_file import write_csv
from tasks.validate.alike import MOST_FILES, same_for

SHOWN_PER_KIND = 10
_LONGEST_VALUE = 60
_KIND = ["column", "message", "fix"]


def cell_problems(cells: pl.DataFrame, full_list: Path) -> list[Problem]:
    """Name the first few of each kind. If that leaves some out, write them all to a file."""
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
    first = cells.row(0, named=True)
    return (
        f"{first['file']} has {count(cells['row'].n_unique(), 'bad row')}, set aside and listed in "
        f"{full_list.name}; the first is row {first['row']}, column {_column(first)}: {_say(first)}"
    )


def write_cells(cells: pl.DataFrame, path: Path) -> None:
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
