"""What each line would order today if it shared nothing and had no terms in money."""

import numpy as np

from solvers.purchase.inputs.outlook import Outlook
from solvers.purchase.inventory import multiples_covering, multiples_within, within
from solvers.purchase.problem import Floats


def units_to_reach_target(outlook: Outlook) -> Floats:
    """Return what lasts from the first arrival to the next, before any rounding or ceiling."""
    if outlook.options.target != "cover":
        return outlook.curve_units[:, -1]
    first, following = outlook.timetable.first_arrival, outlook.timetable.next_arrival
    short = outlook.target - outlook.project(outlook.fixed_arrivals).position(first)
    return np.asarray(short.max(axis=1, where=within(first, following, short.shape[1]), initial=0))


def unlimited_order(outlook: Outlook) -> Floats:
    """Return today's units. The solver gives the same to lone lines with a horizon of one."""
    supply, lines = outlook.supply(), np.arange(outlook.lines.height)
    enough = multiples_covering(units_to_reach_target(outlook), supply.multiple)
    position = outlook.project(outlook.fixed_arrivals).position(supply.arrival)
    room = multiples_within((outlook.ceiling - position)[lines, supply.arrival], supply.multiple)
    size = np.minimum(np.where(enough > 0, np.maximum(enough, supply.minimum), 0), room)
    return np.where(outlook.free_today & (size >= supply.minimum), size * supply.multiple, 0.0)
