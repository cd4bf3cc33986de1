"""Share something scarce so that those who want it run out together."""

from dataclasses import dataclass

import numpy as np

from solvers.purchase.inventory import multiples_within
from solvers.purchase.problem import NOISE, Floats, Integers, Rows

_LONGEST_COVER = 1000
"""In periods. A line without demand is served as if its stock lasted this long, and so last."""
_HALVINGS = 44


@dataclass(frozen=True)
class Claims(Rows):
    """What each line wants, and how long it would last without it."""

    units: Floats
    multiple: Floats
    arrival: Integers
    stock: Floats
    """At the start of the period of arrival."""
    rate: Floats
    """Its demand in a period."""


def ration(claims: Claims, group: Integers, use: Floats, room: Floats) -> Floats:
    """Return each claim's units, in whole multiples, within the `room` of each group.

    Each unit takes `use` of its group's room. Those that would run out first are raised first.
    """
    units, room = claims.units.copy(), room.clip(0)
    is_short = np.bincount(group, units * use, len(room)) > room + NOISE
    rows = np.flatnonzero(is_short[group] & (units * use > 0))
    if not len(rows):
        return units
    own, group, use = claims.take(rows), group[rows], use[rows]
    rate = np.maximum(own.rate, (own.stock + own.units) / _LONGEST_COVER)

    def until(run_out: Floats) -> Floats:
        return ((run_out[group] - own.arrival) * rate - own.stock).clip(0, own.units)

    low, high = np.zeros(len(room)), np.full(len(room), _LONGEST_COVER + own.arrival.max() + 1.0)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        fits = np.bincount(group, until(middle) * use, len(room)) <= room
        low, high = np.where(fits, middle, low), np.where(fits, high, middle)
    given = multiples_within(until(low), own.multiple) * own.multiple

    # What rounding down has left goes, a multiple each, to those that now run out first.
    left = room - np.bincount(group, given * use, len(room))
    step = own.multiple * use
    can_take = (given + own.multiple <= own.units + NOISE) & (step <= left[group] + NOISE)
    order = np.lexsort(((own.arrival + (own.stock + given) / rate).round(6), group))
    order = order[can_take[order]]
    taken = step[order].cumsum()
    taken -= (taken - step[order])[group[order].searchsorted(group[order])]
    lucky = order[taken <= left[group[order]] + NOISE]
    given[lucky] += own.multiple[lucky]
    units[rows] = given.round(9)
    return units
