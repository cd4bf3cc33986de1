"""A plan's workbook: the decision, then the warnings, the evidence, and a sheet about the plan."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from tasks.publish.files.book import Book, open_book
from tasks.publish.files.columns import Column
from tasks.publish.files.sheet import Sheet, write_sheet
from tasks.publish.files.summary import Summary
from tasks.publish.wording import standing

_AMBER = "#E69500"


@dataclass(frozen=True)
class Workbook:
    """The sheets of a plan's Excel file. Those of warnings and about the plan are added to them."""

    file_name: str
    decision: Sequence[Sheet | Callable[[Book], None]]
    """The first sheets, written even without rows. A function draws a sheet that is not a table."""
    evidence: Sequence[Sheet] = ()
    """The sheets that explain the decision. Each is left out if it has no rows."""


def write_workbook(workbook: Workbook, summary: Summary, headline: str, folder: Path) -> None:
    """Write the Excel file into `folder`."""
    title = f"{summary['plan'].capitalize()} plan of {summary['date']}"
    further = [_warnings(summary), *workbook.evidence, _about(summary, title, headline)]
    with open_book(folder / workbook.file_name, title) as book:
        for sheet in [*workbook.decision, *(each for each in further if each.rows.height)]:
            if isinstance(sheet, Sheet):
                write_sheet(book, sheet)
            else:
                sheet(book)


def _warnings(summary: Summary) -> Sheet:
    rows = pl.DataFrame({"warning": summary["warnings"]}, {"warning": pl.String})
    return Sheet("Warnings", rows, [Column("warning", kind="sentence")], tab_colour=_AMBER)


def _about(summary: Summary, title: str, headline: str) -> Sheet:
    warnings = len(summary["warnings"])
    facts = {
        "Decision": headline,
        "Status": f"The plan passed its recheck, and is {standing(summary)}.",
        "Warnings": f"{warnings:,}, on the sheet Warnings." if warnings else "None.",
        "Made by": f"Surtido {summary['version']}",
    }
    rows = pl.DataFrame({"about": list(facts), "fact": list(facts.values())})
    return Sheet("About", rows, ["about", Column("fact", title, "sentence")])
