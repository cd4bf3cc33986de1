"""Put warnings in order of the money that hangs on them.

A warning is a plain sentence, from any step. What it has at stake is the worth of the lines that it
names, so no check needs to know about prices or about the other warnings.
"""

import re
from collections.abc import Iterable

import polars as pl

_LONGEST_NAME_WORDS = 8
_NOT_NAMED = re.compile(r" and ([\d,]+) more\b")
"""How `name_some` ends a list that it cuts short."""


def rank_warnings(warnings: Iterable[str], stakes: pl.DataFrame) -> list[str]:
    """Sort the warnings, the highest stake first. Equal ones keep their order.

    `stakes` has a row for each line of the plan: its money in `stake`, and in the other columns the
    names by which a warning may call it, from the most specific (its SKU) to the least (its
    location). A warning that names no line concerns the whole plan.
    """
    stakes = stakes.with_columns(pl.col("stake").abs().fill_null(0))
    whole_plan = round(float(stakes["stake"].sum()), 2)
    worth_by_name: list[dict[str, float]] = [
        dict(stakes.group_by(column).agg(pl.sum("stake")).iter_rows())
        for column in stakes.drop("stake").columns
    ]

    def stake(warning: str) -> float:
        phrases = _possible_names(warning)
        for worth in worth_by_name:
            if named := sorted(worth[name] for name in phrases if name in worth):
                more = sum(int(n.replace(",", "")) for n in _NOT_NAMED.findall(warning))
                return min(round(sum(named) + more * named[0], 2), whole_plan)
        return whole_plan

    return sorted(warnings, key=stake, reverse=True)


def _possible_names(warning: str) -> set[str]:
    """Every run of a few words, less the punctuation around it."""
    # A sentence may begin with "A", and count "14 days" or "row 3", whatever the SKUs are called.
    prose = r"(?:^|(?<=[.:] ))A (?=[a-z])(?!at )|\brows? \d+"
    figures = r"\b\d[\d,.]* (?!at |and |is |has |\()(?=[a-z])"
    words = re.sub(f"{prose}|{figures}", " ", warning).split()
    phrases = {
        " ".join(words[start : start + length])
        for start in range(len(words))
        for length in range(1, _LONGEST_NAME_WORDS + 1)
    }
    return {
        name
        for phrase in phrases
        for name in (phrase, phrase.rstrip(".,;:"), phrase.strip(".,;:()'\""))
    }
