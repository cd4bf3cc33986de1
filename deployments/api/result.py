"""A finished plan, as a notebook sees it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from schemas.errors import count
from tasks.publish.draft import Draft
from tasks.publish.files.csv_file import read_csv
from tasks.publish.files.summary import read_summary


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """A plan that has passed its recheck, or a finished simulation or backfill.

    Attributes:
        summary: What `summary.json` holds. A plan's has `status`, `objective`, `gap`, `totals`
            and `warnings`.
        tables: Each CSV file as a Polars frame by name, such as "orders". Identifiers are text.
        folder: Where those files are, with the workbook and `report.html`.
        notes: What publishing the plan replaced, delivered or held back.
    """

    summary: Mapping[str, Any]
    tables: Mapping[str, pl.DataFrame]
    folder: Path
    notes: tuple[str, ...]

    def _heading(self) -> str:
        return "The {plan} plan of {date}: {status}, objective {objective:,.2f}".format_map(
            self.summary
        )

    def __repr__(self) -> str:
        sizes = (f"{name} ({count(rows.height, 'row')})" for name, rows in self.tables.items())
        report = self.folder / "report.html"
        return "\n".join(
            [
                self._heading(),
                f"Tables: {', '.join(sizes) or 'none'}",
                *self.notes,
                *(f"Warning: {warning}" for warning in self.summary["warnings"]),
                f"Report: {report}" if report.exists() else f"Files: {self.folder}",
            ]
        )


def result_of(draft: Draft, folder: Path) -> Result:
    tables = {
        name: read_csv(folder / f"{name}.csv", schema)
        for name, schema in draft.schemas.items()
        if "/" not in name  # Subfolders hold the same rows, split for sending.
    }
    notes = (*draft.notes, *filter(None, [draft.undelivered]))
    return Result(summary=read_summary(folder), tables=tables, folder=folder, notes=notes)
