"""Show a plan on its run's page in the Prefect UI. Users' text is never read as Markdown."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

from prefect.artifacts import create_markdown_artifact

from tasks.publish.draft import Draft
from tasks.publish.files.summary import BackfillSummary, SimulationSummary, Summary, read_summary

_MOST_ROWS = 500


@dataclass(frozen=True)
class Artifact:
    """A piece of Markdown for a run's page. It needs none of the run's files any more."""

    key: str
    heading: str
    markdown: str


def show(artifacts: Iterable[Artifact]) -> None:
    """Send artifacts to the server. Free the workspace first: a dead server takes minutes."""
    for each in artifacts:
        create_markdown_artifact(each.markdown, key=each.key, description=each.heading)


def describe_plan(draft: Draft, heading: str) -> list[Artifact]:
    """Give a plan's totals, its warnings and the first rows of each of its decisions."""
    summary = read_summary(draft.folder)
    notes = [draft.headline, *draft.notes, draft.undelivered, f"Files: {draft.folder}"]
    artifacts = _describe_summary(
        summary["plan"], summary, heading, notes, [draft.brief, draft.changes]
    )
    for name, rows in draft.records.tables().items():
        cut = f"The first {_MOST_ROWS} of {rows.height:,} rows." if rows.height > _MOST_ROWS else ""
        table = _table([rows.columns, *rows.head(_MOST_ROWS).rows()])
        artifacts.append(_artifact(f"{summary['plan']}-{name}", heading, [cut, table]))
    return artifacts


def describe_span(
    name: str, heading: str, summary: BackfillSummary | SimulationSummary
) -> list[Artifact]:
    """Give a backfill's or a simulation's summary, with a table for each group of figures."""
    groups = ("skipped", "policy", "recent_average")
    tables = [
        [(group, ""), *figures.items()]
        for group, figures in summary.items()
        if group in groups and figures and isinstance(figures, dict)
    ]
    return _describe_summary(name, summary, heading, (), tables)


def _describe_summary(
    name: str,
    summary: Summary | BackfillSummary | SimulationSummary,
    heading: str,
    notes: Sequence[str],
    tables: Iterable[Sequence[Sequence[object]]],
) -> list[Artifact]:
    figures = cast(Mapping[str, float], summary.get("totals", {}))  # A simulation has none.
    totals = _table([("Total", "Value"), *figures.items()]) if figures else ""
    warnings = "\n".join(f"- {_text(warning)}" for warning in summary["warnings"][:_MOST_ROWS])
    return [
        _artifact(f"{name}-totals", heading, [*map(_text, notes), totals, *map(_table, tables)]),
        _artifact(f"{name}-warnings", heading, [warnings or "No warnings."]),
    ]


def _artifact(key: str, heading: str, parts: Iterable[str]) -> Artifact:
    markdown = "\n\n".join(filter(None, (f"### {_text(heading)}", *parts)))
    return Artifact(key.replace("_", "-"), heading, markdown)


def _table(rows: Sequence[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(_text, row))} |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]]) if rows else ""


def _text(value: object) -> str:
    if isinstance(value, float):
        value = f"{value:.3f}".rstrip("0").removesuffix(".")
    words = " ".join(str("" if value is None else value).split())
    return re.sub(r"[\\`*_\[\]<>|~&#!$]", r"\\\g<0>", words)
