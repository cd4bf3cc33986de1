"""Turn any number of bad cells into a list that a person can read."""

from pathlib import Path

import polars as pl

from schemas.errors import Problem, count
from tasks.publish.csv_file import write_csv

SHOWN_PER_KIND = 10
_LONGEST_VALUE = 60
_KIND = ["file", "column", "message", "fix"]


def cell_problems(cells: pl.DataFrame, full_list: Path) -> list[Problem]:
    """Name the first few of each kind. If that leaves some out, write them all to a file."""
    problems = []
    for _, kind in cells.group_by(_KIND, maintain_order=True):
        for cell in kind.head(SHOWN_PER_KIND).iter_rows(named=True):
            problems.append(
                Problem(_say(cell), cell["fix"], cell["file"], cell["row"], _column(cell))
            )
        if kind.height > SHOWN_PER_KIND:
            message = f"The same goes for {count(kind.height - SHOWN_PER_KIND, 'more row')}."
            fix = f"All {kind.height:,} are listed in {full_list}."
            problems.append(Problem(message, fix, cell["file"], column=cell["column"]))
    if len(problems) and cells.group_by(_KIND).len()["len"].gt(SHOWN_PER_KIND).any():
        write_cells(cells, full_list)
    return problems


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
