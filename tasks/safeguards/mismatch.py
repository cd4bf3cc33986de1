"""Decide whether the lines that are out of balance matter, and whether that is news here."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from tasks.safeguards.balance import Balance, earlier_balances
from tasks.safeguards.night import Night

_COMPARABLE = 2.5
"""An earlier mismatch is like tonight's if tonight's is at most this many times as large."""


@dataclass(frozen=True)
class Rule:
    """A way in which the lines of a balance can be wrong, and how much of that is too much."""

    is_off: pl.Expr
    expected: pl.Expr
    found: pl.Expr
    of_sales: float
    """The units that are out must be this share of the usual sales between the two counts."""
    of_lines: float = 0.0
    """And the lines that are out must be this share of those `among`."""
    lines: int = 1
    """And they must be at least this many."""
    among: pl.Expr = (pl.col("rate") > 0) | (pl.col("sold") > 0)


@dataclass(frozen=True)
class Mismatch:
    lines: pl.DataFrame
    """The balance's lines that are out, with what was `expected` and `found`."""
    size: float
    """Their units, as a multiple of the rule's limit."""
    breadth: float
    """Their share of the lines."""
    is_material: bool


def noise(usual_sales: pl.Expr) -> pl.Expr:
    """Give the units that mean nothing beside these sales, however small the business."""
    return 2 * usual_sales.sqrt() + 2


def measure(balance: Balance, rule: Rule) -> Mismatch:
    """Weigh the lines that are out, over the whole workspace and at each location."""
    lines = balance.lines.with_columns(
        off=(rule.is_off & rule.among).fill_null(False),
        among=rule.among,
        expected=rule.expected,
        found=rule.found,
    )
    off = lines.filter("off")
    if off.is_empty():
        return Mismatch(off, 0, 0, is_material=False)
    whole = lines.select(_scores(rule.of_sales, rule.of_lines, rule.lines))
    # More must be out at a single location, since one of many is sure to be a little out.
    limits = max(rule.of_sales, 0.5), max(rule.of_lines, 0.25), max(rule.lines, 3)
    local = lines.group_by("location").agg(_scores(*limits)).filter("is_material")
    if whole["is_material"].item() or local.is_empty():
        return Mismatch(off, *whole.row(0))
    _, *worst = local.sort("size", "location").row(-1)
    return Mismatch(off.join(local, on="location", how="semi"), *worst)


def _scores(of_sales: float, of_lines: float, lines: int) -> list[pl.Expr]:
    off = pl.col("off")
    usual = (pl.col("rate") * pl.col("days").clip(1)).sum()
    units = (pl.col("found").fill_null(0) - pl.col("expected")).abs().filter(off).sum()
    size, breadth = units / (of_sales * usual + noise(usual)), off.sum() / pl.sum("among").clip(1)
    is_material = (size >= 1) & (breadth >= of_lines) & (off.sum() >= lines)
    return [size.alias("size"), breadth.alias("breadth"), is_material.alias("is_material")]


def is_habit(nights: Iterable[tuple[bool, bool]]) -> bool:
    """Say whether something happens here as a matter of course.

    Each earlier night gives whether it happened, and whether that night was a week ago. Twice is
    a habit. So is once, if that was a week ago or the only night there is.
    """
    seen = times = 0
    for happened, a_week_ago in nights:
        seen, times = seen + 1, times + happened
        if times == 2 or (happened and a_week_ago):
            return True
    return seen == times == 1


class Scales:
    """Weighs rules against tonight's balance. Earlier balances are only made when one is broken."""

    def __init__(self, night: Night, tonight: Balance) -> None:
        self.tonight = tonight
        self._unmade = earlier_balances(night, tonight)
        self._made: list[Balance] = []

    def broken(self, rule_for: Callable[[Balance], Rule | None]) -> pl.DataFrame | None:
        """Give the lines that break the rule, unless they are few or earlier nights were alike."""
        rule = rule_for(self.tonight)
        if rule is None or not (found := measure(self.tonight, rule)).is_material:
            return None
        week_ago = self.tonight.end - timedelta(7) if self._is_daily else None

        def was_alike(earlier: Balance) -> bool:
            then = measure(earlier, rule_for(earlier) or rule)
            is_as_broad = then.breadth * _COMPARABLE >= found.breadth
            return is_as_broad and then.size * _COMPARABLE >= found.size

        nights = ((was_alike(each), each.end == week_ago) for each in self._earlier())
        return None if is_habit(nights) else found.lines

    @property
    def _is_daily(self) -> bool:
        return (self.tonight.end - self.tonight.start).days < 7

    def _earlier(self) -> Iterator[Balance]:
        yield from self._made.copy()
        for balance in self._unmade:
            self._made.append(balance)
            yield balance
