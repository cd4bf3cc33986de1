"""Show a plan on its run's page in the Prefect UI. Users' text is never read as Markdown."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import cast

from prefect.artifacts import create_markdown_artifact

from tasks.publish.draft import Draft
from tasks.publish.files.summary import BackfillSummary, SimulationSummary, Summary, read_summary

_MOST_ROWS = 500


def show_plan(draft: Draft, heading: str) -> None:
    summary = read_summary(draft.folder)
    notes = [draft.headline, *draft.notes, draft.undelivered, f"Files: {draft.folder}"]
    _show_summary(summary["plan"], summary, heading, notes, [draft.brief, draft.changes])
    for name, rows in draft.records.tables().items():
        cut = f"The first {_MOST_ROWS} of {rows.height:,} rows." if rows.height > _MOST_ROWS else ""
        table = _table([rows.columns, *rows.head(_MOST_ROWS).rows()])
        _create(f"{summary['plan']}-{name}", heading, [cut, table])


def show_span(name: str, heading: str, summary: BackfillSummary | SimulationSummary) -> None:
    """A backfill's or a simulation's summary, with a table for each group of figures."""
    groups = ("skipped", "policy", "recent_average")
    tables = [
        [(group, ""), *figures.items()]
        for group, figures in summary.items()
        if group in groups and figures and isinstance(figures, dict)
    ]
    _show_summary(name, summary, heading, (), tables)


def _show_summary(
    name: str,
    summary: Summary | BackfillSummary | SimulationSummary,
    heading: str,
    notes: Sequence[str],
    tables: Iterable[Sequence[Sequence[object]]],
) -> None:
    figures = cast(Mapping[str, float], summary.get("totals", {}))  # A simulation has none.
    totals = _table([("Total", "Value"), *figures.items()]) if figures else ""
    _create(f"{name}-totals", heading, [*map(_text, notes), totals, *map(_table, tables)])
    warnings = "\n".join(f"- {_text(warning)}" for warning in summary["warnings"][:_MOST_ROWS])
    _create(f"{name}-warnings", heading, [warnings or "No warnings."])


def _create(key: str, heading: str, parts: Iterable[str]) -> None:
    markdown = "\n\n".join(filter(None, (f"### {_text(heading)}", *parts)))
    create_markdown_artifact(markdown, key=key.replace("_", "-"), description=heading)


def _table(rows: Sequence[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(_text, row))} |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]]) if rows else ""


def _text(value: object) -> str:
    if isinstance(value, float):
        value = f"{value:.3f}".rstrip("0").removesuffix(".")
    words = " ".join(str("" if value is None else value).split())
    return re.sub(r"[\\`*_\[\]<>|~&#!$]", r"\\\g<0>", words)
