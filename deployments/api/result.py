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
    """A plan that has passed its recheck."""

    summary: Mapping[str, Any]
    """What `summary.json` holds: `status`, `objective`, `gap`, `totals`, `warnings` and more."""
    tables: Mapping[str, pl.DataFrame]
    """Each CSV file by its name, such as `orders`. Identifiers are text."""
    folder: Path
    """Holds those files, the workbook and `report.html`."""
    notes: tuple[str, ...]
    """What publishing it replaced, delivered or held back."""

    def __repr__(self) -> str:
        plan, day, status = (self.summary[key] for key in ("plan", "date", "status"))
        sizes = (f"{name} ({count(rows.height, 'row')})" for name, rows in self.tables.items())
        return "\n".join(
            [
                f"The {plan} plan of {day}: {status}, objective {self.summary['objective']:,.2f}",
                f"Tables: {', '.join(sizes)}",
                *self.notes,
                *(f"Warning: {warning}" for warning in self.summary["warnings"]),
                f"Report: {self.folder / 'report.html'}",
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
