"""Places facings on the shelf: classes in the order of the tree, products in compact blocks."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations, groupby, islice

import numpy as np
from numpy.typing import NDArray

from solvers.shelf.problem import Planogram, Product, ShelfProblem

Grid = NDArray[np.int64]
"""Product numbers or cell numbers, shape (columns, shelves)."""

_MOST_TRIES = 1500
_ORIENTATIONS = range(8)
"""The ways to snake through a band of shelves: from any of four corners, by column or by shelf."""


@dataclass(frozen=True)
class _BonusLevel:
    """A class's shelves that have the same bonus.

    Products follow each other on a path through them.
    """

    bands: tuple[tuple[range, int], ...]
    """Each run of adjoining shelves, with the orientation of the path through it."""
    shares: tuple[tuple[int, int], ...]
    """Each product's number and its cells at this level, in their order along the path."""


def lay_out(problem: ShelfProblem, facings: Mapping[str, int]) -> Planogram:
    """Turn the facings of each SKU into a planogram. Each class's must make whole columns."""
    columns: list[tuple[str, ...]] = []
    for branch in sorted(problem.classes, key=lambda branch: list(map(natural_order, branch))):
        if listed := [product for product in problem.classes[branch] if facings.get(product.sku)]:
            shares = assign_shelves(problem, listed, facings)
            levels = [
                _BonusLevel(
                    _bands(problem.shelf_bonus, bonus),
                    tuple((at, own[p.sku]) for at, p in enumerate(listed) if p.sku in own),
                )
                for bonus, own in shares.items()
            ]
            width = sum(facings[product.sku] for product in listed) // problem.shelves
            grid = _compact(levels, width, problem.shelves)
            columns += [tuple(listed[at].sku for at in column) for column in grid.tolist()]
    return tuple(columns)


def assign_shelves(
    problem: ShelfProblem, products: Sequence[Product], facings: Mapping[str, int]
) -> dict[float, Counter[str]]:
    """Return a class's cells by shelf bonus and SKU. The best shelves go to the highest base
    margin.
    """
    ranked = sorted(products, key=lambda product: (-product.base_margin, product.sku))
    cells = [product.sku for product in ranked for _ in range(facings[product.sku])]
    width, waiting = len(cells) // problem.shelves, iter(cells)
    levels = sorted(Counter(problem.shelf_bonus).items(), reverse=True)
    return {bonus: Counter(islice(waiting, shelves * width)) for bonus, shelves in levels}


def natural_order(text: str) -> tuple[list[str | float], str]:
    """Return a sort key that compares numbers by value, so that '900 ml' precedes '1100 ml'."""
    parts = re.split(r"([0-9]+(?:[.,][0-9]+)?)", text.casefold())
    return [float(p.replace(",", ".")) if at % 2 else p for at, p in enumerate(parts)], text


def _bands(shelf_bonus: Sequence[float], bonus: float) -> tuple[tuple[range, int], ...]:
    runs = groupby(range(len(shelf_bonus)), key=shelf_bonus.__getitem__)
    bands = (list(shelves) for value, shelves in runs if value == bonus)
    return tuple((range(band[0], band[-1] + 1), 0) for band in bands)


def _compact(levels: list[_BonusLevel], width: int, shelves: int) -> Grid:
    """Improve the blocks by local search, changing one level's path or product order at a time."""
    grid = np.empty((width, shelves), dtype=np.int64)
    for level in levels:
        _fill(grid, level)
    best, tries, improved = _fragmentation(grid), 0, bool(grid.any())
    while improved:
        improved = False
        for at, level in enumerate(levels):
            for other in islice(_variations(level), _MOST_TRIES - tries):
                tries += 1
                _fill(grid, other)
                if (score := _fragmentation(grid)) < best:
                    best, levels[at], improved = score, other, True
            _fill(grid, levels[at])
    return grid


def _variations(level: _BonusLevel) -> Iterator[_BonusLevel]:
    if len(level.shares) == 1:
        return
    for bands in dict.fromkeys((level.bands, level.bands[::-1])):
        for shares in (level.shares, level.shares[::-1]):
            for at, (band, _) in enumerate(bands):
                for orientation in _ORIENTATIONS if len(band) > 1 else _ORIENTATIONS[:2]:
                    yield _BonusLevel((*bands[:at], (band, orientation), *bands[at + 1 :]), shares)
    for first, second in combinations(range(len(level.shares)), 2):
        order = list(level.shares)
        order[first], order[second] = order[second], order[first]
        yield replace(level, shares=tuple(order))


def _fill(grid: Grid, level: _BonusLevel) -> None:
    path = np.concatenate(
        [_path(*grid.shape, band, orientation) for band, orientation in level.bands]
    )
    products, cells = zip(*level.shares, strict=True)
    grid.flat[path] = np.repeat(products, cells)


@cache
def _path(width: int, shelves: int, band: range, orientation: int) -> Grid:
    cells = np.arange(width * shelves).reshape(width, shelves)[:, band]
    cells = cells[:: -1 if orientation & 1 else 1, :: -1 if orientation & 2 else 1]
    lanes = (cells.T if orientation & 4 else cells).copy()
    lanes[1::2] = lanes[1::2, ::-1]
    return lanes.ravel()


def _fragmentation(grid: Grid) -> int:
    """Score a layout by the length of its borders, plus a heavy charge for each separate piece."""
    across, up = grid[1:] == grid[:-1], grid[:, 1:] == grid[:, :-1]
    joins = np.count_nonzero(across) + np.count_nonzero(up)
    squares = np.count_nonzero(across[:, 1:] & across[:, :-1] & up[1:])
    pieces = grid.size - joins + squares  # Euler's formula
    return int(across.size + up.size - joins + 4 * pieces)
