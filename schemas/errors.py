"""What can go wrong, in words that the user can act on."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input: where it is, what it is and how to mend it.

    Attributes:
        message: What is wrong.
        fix: What to do about it.
        file: The file, frame or argument that holds it, if there is one.
        row: As the user's editor numbers it. A frame's rows count from 0.
        column: The column's name.
    """

    message: str
    fix: str = ""
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        row = None if self.row is None else f"row {self.row}"
        column = None if self.column is None else f"column {self.column}"
        place = ", ".join(part for part in (self.file, row, column) if part)
        return f"{place + ': ' if place else ''}{self.message} {self.fix}".strip()


@dataclass
class Findings:
    """All that a check found, so that the user hears of everything at once."""

    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, other: "Findings") -> None:
        self.problems += other.problems
        self.warnings += other.warnings

    def stop_on_problems(self) -> None:
        if self.problems:
            raise BadInputError(self.problems)


class SurtidoError(Exception):
    """A failure whose message is all that the user needs."""

    is_alerted = False
    """Whether an alert about it has gone out already."""


class BadInputError(SurtidoError):
    """The data or settings are wrong, so trying again cannot help.

    Attributes:
        problems: Every `Problem` that was found.
    """

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class TransientError(SurtidoError):
    """Something that usually passes: a locked or half-written file, a busy store."""


class VerificationError(SurtidoError):
    """A solution broke a rule when rechecked, and must not be published."""


def name_some(names: Iterable[object], most: int = 20) -> str:
    """List names in a sentence, cutting a long list short."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def count(number: float, noun: str) -> str:
    """Give '1 pallet' or '1,200 pallets'."""
    figure = f"{number:,.1f}".removesuffix(".0")
    return f"{figure} {noun}{'' if figure == '1' else 's'}"


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Suggest the nearest known name, or give an empty text."""
    spellings = {other.casefold(): other for other in known}
    close = get_close_matches(name.casefold(), spellings, n=1)
    return f"Did you mean {spellings[close[0]]!r}?" if close else ""
