"""Say once what holds for many files alike, as for a year of daily exports."""

import re
from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace

from schemas.errors import Problem, count, name_some

MOST_FILES = 3
"""Up to this many are each spoken of on their own."""
_PARTICULARS = re.compile(r"'[^']*\d[^']*'|\d[\d,.]*(?: (?:[A-Z][a-z]+ \d{4}))?")


def fold_warnings(warnings: Iterable[tuple[str, str]]) -> list[str]:
    """Each comes with the file that it is about."""
    warnings = list(warnings)
    kinds = [_kind(file, warning) for file, warning in warnings]
    others = _left_out(zip(kinds, (file for file, _ in warnings), strict=True))
    return [
        f"{warning} {same_for(others[kind])}" if others[kind] else warning
        for kind, (file, warning) in zip(kinds, warnings, strict=True)
        if file not in others[kind]
    ]


def fold_problems(problems: list[Problem]) -> list[Problem]:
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
    return f"The same goes for {count(len(files), 'more file')}: {name_some(files, MOST_FILES)}."


def _kind(file: str, text: str) -> str:
    """What is left without the name, the figures and the dates."""
    return _PARTICULARS.sub("", text.replace(file, ""))


def _left_out(pairs: Iterable[tuple[Hashable, str]]) -> dict[Hashable, dict[str, None]]:
    """For each kind that many files share, all but the first of them."""
    files: dict[Hashable, dict[str, None]] = {}
    for kind, file in pairs:
        files.setdefault(kind, {})[file] = None
    return {
        kind: dict.fromkeys(list(own)[1:] if len(own) > MOST_FILES else ())
        for kind, own in files.items()
    }
