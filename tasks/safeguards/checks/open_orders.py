"""Open orders do not vanish before they are due, come back after they arrived, or multiply."""

from collections.abc import Iterator

import polars as pl
from polars import col

from schemas.errors import count
from tasks.safeguards.balance import Balance, list_dates
from tasks.safeguards.doubt import Doubt
from tasks.safeguards.mismatch import Rule, Scales
from tasks.safeguards.night import Night

_ARRIVED = col("surplus") + col("unseen") * (col("closing") != col("opening"))
"""The most that can have come in early."""
_RECEIVED = (col("closing") - col("left") + col("unseen")).clip(0, col("fell_due"))
"""What fell due and came. The rest may be back on the list, with a new date."""
_KNOWN = col("listed_before") - _RECEIVED + col("placed")
"""What should be on order: the last list, less what came, plus our own orders since."""


def open_order_doubts(night: Night, scales: Scales) -> Iterator[Doubt]:
    if not (night.plans_from_stock and scales.tonight.has_new_list):
        return
    explanations = {
        _vanished: (
            "Orders for {units} on {lines} have left the list, or were put off by weeks, though "
            "they were not due and are not in stock.",
            "If they were cancelled or put off, approve the run.",
        ),
        _revived: (
            "Orders for {units} on {lines} are listed as open, though they were due before the "
            "last list and were not on it.",
            "If they are still to come, approve the run.",
        ),
        _already_in_stock: (
            "Orders for {units} on {lines} are still listed, though the stock shows that they "
            "have arrived, so this looks like an old export.",
            "If they are still to come, approve the run.",
        ),
        _multiplied: (
            "There are {units} more on order for {lines} than the last list and our own orders "
            "add up to. Has the unit changed, or are rows repeated?",
            "If so much was ordered, approve the run.",
        ),
        _rewritten: (
            "What is on order for {lines} differs by {units} from the last list and our own "
            "orders. Have rows or columns been mixed up?",
            "If the orders were changed, approve the run.",
        ),
    }
    for rule, (message, if_right) in explanations.items():
        if (lines := scales.broken(rule)) is not None:
            units = lines.select((col("found") - col("expected")).abs().sum()).item()
            yield night.doubt(
                "open orders",
                "open_orders",
                message.format(units=count(units, "unit"), lines=count(lines.height, "line")),
                f"Export the open orders again, whole. {if_right}",
                lines,
                (list_dates(night)[-1],) * 2,
            )
            return


def _vanished(_: Balance) -> Rule:
    lost = col("dropped") - col("added_near") - _ARRIVED
    # A buyer may trim or cancel an order here and there.
    is_off = (lost > 0.3 * col("dropped")) & (col("dropped") > 0)
    is_off &= (lost.filter(is_off).sum() >= 0.1 * pl.sum("listed_before")).over("location")
    among = col("listed_before") > 0
    return Rule(is_off, col("listed") + lost, col("listed"), 0.15, of_lines=0.1, among=among)


def _revived(_: Balance) -> Rule:
    revived = col("revived")
    return Rule(revived > 0, col("listed") - revived, col("listed"), of_sales=0.25)


def _already_in_stock(_: Balance) -> Rule:
    overdue = col("overdue")
    unexplained = col("closing") - col("left") - col("due") - col("left_list") + col("fell_due")
    is_off = (overdue > 0) & (col("blind") == 0) & ~col("fits") & (unexplained >= 0.8 * overdue)
    among = overdue + col("fell_due") > 0
    return Rule(is_off, col("listed") - overdue, col("listed"), 0.2, of_lines=0.6, among=among)


def _multiplied(_: Balance) -> Rule:
    is_off = col("listed") >= 1.8 * _KNOWN
    # Among a few lines, the buyer may well have ordered more of each.
    is_large = (col("listed") >= 5 * _KNOWN) | (pl.len() >= 5) | (col("listed") == 2 * _KNOWN)
    among = (_KNOWN > 0) & (col("listed") > 0)
    return Rule(is_off & is_large, _KNOWN, col("listed"), 0.5, of_lines=0.75, lines=2, among=among)


def _rewritten(balance: Balance) -> Rule:
    """A buyer changes new orders, but not most of those that were listed already."""
    differs = (col("listed") - _KNOWN).abs() > 0.1 * _KNOWN
    is_amended = (col("grown") > 0) | (col("dropped") - _ARRIVED > 0.1 * col("carried"))
    if balance.lines["carried"].sum():
        among = col("carried") > 0
        return Rule(differs & is_amended, _KNOWN, col("listed"), 0.2, 0.4, lines=3, among=among)
    # With nothing carried over, only a total that stays the same shows a mix-up.
    is_dealt_out = (pl.sum("listed") - _KNOWN.sum()).abs() < 0.5
    return Rule(differs & is_dealt_out, _KNOWN, col("listed"), 0.2, 0.3, lines=4)
