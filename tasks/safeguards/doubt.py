"""What a safeguard reports, in a form that can be shown, sent and stored."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import polars as pl

from schemas.errors import Problem, count

_LINES_NAMED = 5


@dataclass(frozen=True)
class Evidence:
    """One line that is not as it should be."""

    location: str | None
    sku: str | None
    detail: str | None
    """Whatever else tells the row apart, such as its date."""
    expected: str
    found: str
    file: str | None = None
    row: int | None = None

    @property
    def name(self) -> str:
        line = " at ".join(filter(None, (self.sku, self.location)))
        return ", ".join(filter(None, (line, self.detail)))


@dataclass(frozen=True)
class Doubt:
    """One reason not to believe a run's inputs, or its order."""

    check: str
    """The name of the safeguard."""
    message: str
    fix: str
    files: tuple[str, ...] = ()
    evidence: tuple[Evidence, ...] = ()
    """The lines that are furthest out, the worst first."""
    line_count: int = 0
    """How many lines there are in all."""
    loads: tuple[int, ...] = ()
    """The loads to take out of the store when their export is put right."""

    @property
    def problem(self) -> Problem:
        named = [
            f"{each.name} ({f'row {each.row}: ' if each.row else ''}{each.found}, "
            f"expected {each.expected})"
            for each in self.evidence[:_LINES_NAMED]
        ]
        if (more := self.line_count - len(named)) > 0:
            named.append(f"and {more:,} more")
        lines = f" See {'; '.join(named)}." if named else ""
        return Problem(f"{self.message}{lines}", self.fix, ", ".join(self.files) or None)


def to_json(doubts: Sequence[Doubt]) -> str:
    return json.dumps([asdict(doubt) for doubt in doubts], ensure_ascii=False)


def from_json(text: str) -> list[Doubt]:
    return [
        Doubt(
            **each
            | {
                "files": tuple(each["files"]),
                "evidence": tuple(Evidence(**line) for line in each["evidence"]),
                "loads": tuple(each["loads"]),
            }
        )
        for each in json.loads(text)
    ]


def figure(value: object) -> str:
    """Write a cell as a person would read it."""
    if isinstance(value, float | int) and not isinstance(value, bool):
        return f"{value + 0.0:,.2f}".rstrip("0").removesuffix(".")
    return "nothing" if value is None else str(value)


def in_units(amounts: pl.Series) -> str:
    """Give their total, as in "1,200 units"."""
    return count(float(amounts.sum()), "unit")
