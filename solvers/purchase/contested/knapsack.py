"""The multiple-choice knapsack, by dynamic programming over the net load."""

import numpy as np

from solvers.purchase.contested.board import Array

CELLS = 600
"""The most net loads followed on either side of zero."""


def pack(groups: Array, loads: Array, costs: Array, least: float, most: float) -> Array:
    """The cheapest items, at most one of a group, whose loads add up to between two limits.

    Loads may be negative. Large or awkward loads are rounded, so the caller must check the sum.
    """
    if not loads.any():
        return np.array([], dtype=int)
    reach = 6 * np.abs(loads).max()
    cell = max(int(np.gcd.reduce(loads)), int(np.ceil(reach / CELLS)))
    shifts, zero = np.rint(loads / cell).astype(int), int(reach // cell) + 1
    best = np.full(2 * zero + 1, np.inf)
    best[zero] = 0.0
    history = []
    for items in _by_group(groups):
        history.append((items, best))
        best = add_group(best, shifts[items].tolist(), costs[items].tolist())
    net = (np.arange(len(best)) - zero) * cell
    at = int(np.where((least <= net) & (net <= most), best, np.inf).argmin())
    chosen = []
    for items, before in reversed(history):
        if best[at] != before[at]:
            item = next(
                item
                for item in items
                if 0 <= at - shifts[item] < len(best)
                and before[at - shifts[item]] + costs[item] == best[at]
            )
            chosen.append(item)
            at -= shifts[item]
        best = before
    return np.array(chosen, dtype=int)


def add_group(before: Array, shifts: list[int], costs: list[float]) -> Array:
    """The least cost of each load once one of a group's items, or none, may be added."""
    best = before.copy()
    for shift, cost in zip(shifts, costs, strict=True):
        if shift >= 0:
            np.minimum(best[shift:], before[: len(best) - shift] + cost, out=best[shift:])
        else:
            np.minimum(best[:shift], before[-shift:] + cost, out=best[:shift])
    return best


def _by_group(groups: Array) -> list[list[int]]:
    items: dict[int, list[int]] = {}
    for item in np.argsort(groups, kind="stable").tolist():
        items.setdefault(groups[item], []).append(item)
    return list(items.values())
