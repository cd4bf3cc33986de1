"""From facings to cells: classes in the order of the tree, and products in compact blocks."""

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

_MOST_TRIES = 1500
_WAYS = range(8)
"""To snake through a band: from any of four corners, by columns or by shelves."""


@dataclass(frozen=True)
class _Level:
    """A class's shelves of one bonus. Products follow each other along a path through them."""

    bands: tuple[tuple[range, int], ...]
    """Runs of adjoining shelves, each with the way the path takes through it."""
    shares: tuple[tuple[int, int], ...]
    """A product's number, and its cells at this level."""


def lay_out(problem: ShelfProblem, facings: Mapping[str, int]) -> Planogram:
    """Each class's facings must make whole columns."""
    columns: list[tuple[str, ...]] = []
    for branch in sorted(problem.classes, key=lambda branch: list(map(natural_order, branch))):
        if listed := [product for product in problem.classes[branch] if facings.get(product.sku)]:
            shares = share_out_shelves(problem, listed, facings)
            levels = [
                _Level(
                    _bands(problem.shelf_bonus, bonus),
                    tuple((at, own[p.sku]) for at, p in enumerate(listed) if p.sku in own),
                )
                for bonus, own in shares.items()
            ]
            width = sum(facings[product.sku] for product in listed) // problem.shelves
            grid = _compact(levels, width, problem.shelves)
            columns += [tuple(listed[at].sku for at in column) for column in grid.tolist()]
    return tuple(columns)


def share_out_shelves(
    problem: ShelfProblem, products: Sequence[Product], facings: Mapping[str, int]
) -> dict[float, Counter[str]]:
    """A class's cells by bonus and SKU. The best shelves go to those that earn most from them."""
    ranked = sorted(products, key=lambda product: (-product.base_margin, product.sku))
    cells = [product.sku for product in ranked for _ in range(facings[product.sku])]
    width, waiting = len(cells) // problem.shelves, iter(cells)
    levels = sorted(Counter(problem.shelf_bonus).items(), reverse=True)
    return {bonus: Counter(islice(waiting, shelves * width)) for bonus, shelves in levels}


def natural_order(text: str) -> tuple[list[str | float], str]:
    """Puts '900 ml' before '1100 ml'."""
    parts = re.split(r"([0-9]+(?:[.,][0-9]+)?)", text.casefold())
    return [float(p.replace(",", ".")) if at % 2 else p for at, p in enumerate(parts)], text


def _bands(shelf_bonus: Sequence[float], bonus: float) -> tuple[tuple[range, int], ...]:
    runs = groupby(range(len(shelf_bonus)), key=shelf_bonus.__getitem__)
    bands = (list(shelves) for value, shelves in runs if value == bonus)
    return tuple((range(band[0], band[-1] + 1), 0) for band in bands)


def _compact(levels: list[_Level], width: int, shelves: int) -> Grid:
    """Change one level's path or order at a time, for as long as that tidies the blocks."""
    grid = np.empty((width, shelves), dtype=np.int64)
    for level in levels:
        _fill(grid, level)
    best, tries, improved = _untidiness(grid), 0, bool(grid.any())
    while improved:
        improved = False
        for at, level in enumerate(levels):
            for other in islice(_variations(level), _MOST_TRIES - tries):
                tries += 1
                _fill(grid, other)
                if (score := _untidiness(grid)) < best:
                    best, levels[at], improved = score, other, True
            _fill(grid, levels[at])
    return grid


def _variations(level: _Level) -> Iterator[_Level]:
    if len(level.shares) == 1:
        return
    for bands in dict.fromkeys((level.bands, level.bands[::-1])):
        for shares in (level.shares, level.shares[::-1]):
            for at, (band, _) in enumerate(bands):
                for way in _WAYS if len(band) > 1 else _WAYS[:2]:
                    yield _Level((*bands[:at], (band, way), *bands[at + 1 :]), shares)
    for first, second in combinations(range(len(level.shares)), 2):
        order = list(level.shares)
        order[first], order[second] = order[second], order[first]
        yield replace(level, shares=tuple(order))


def _fill(grid: Grid, level: _Level) -> None:
    path = np.concatenate([_path(*grid.shape, band, way) for band, way in level.bands])
    products, cells = zip(*level.shares, strict=True)
    grid.flat[path] = np.repeat(products, cells)


@cache
def _path(width: int, shelves: int, band: range, way: int) -> Grid:
    cells = np.arange(width * shelves).reshape(width, shelves)[:, band]
    cells = cells[:: -1 if way & 1 else 1, :: -1 if way & 2 else 1]
    lanes = (cells.T if way & 4 else cells).copy()
    lanes[1::2] = lanes[1::2, ::-1]
    return lanes.ravel()


def _untidiness(grid: Grid) -> int:
    """The length of the borders between products, and a heavy charge for each separate piece."""
    across, up = grid[1:] == grid[:-1], grid[:, 1:] == grid[:, :-1]
    joins = np.count_nonzero(across) + np.count_nonzero(up)
    squares = np.count_nonzero(across[:, 1:] & across[:, :-1] & up[1:])
    pieces = grid.size - joins + squares  # Euler's formula
    return int(across.size + up.size - joins + 4 * pieces)
