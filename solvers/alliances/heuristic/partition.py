"""Partitions each product's ranked lines into groups, and chooses the frequencies to open.

A *run* is a group of lines that are consecutive in the ranking. For a given ranking and open
frequencies, dynamic programming finds the best partition into runs exactly.
"""

import time

import numpy as np

from solvers.alliances.costs import CostModel, Floats, Ints, ProductBlock

_MOST_CELLS = 8_000_000
_MOST_CUTS = 64
_MOST_PASSES = 8


class _RunCosts:
    """The cost of every run of a block's ranked lines, at every frequency on offer."""

    def __init__(self, block: ProductBlock, rank: Floats, offered: Ints, most_cuts: int) -> None:
        self.block = block
        self.order = np.argsort(np.where(block.is_line, rank[block.lines], np.inf), kind="stable")
        ranked = np.take_along_axis(block.terms, self.order[None], 2)
        width = ranked.shape[2]
        self.cuts = np.linspace(0, width, min(width, most_cuts) + 1).round().astype(np.int64)
        sums = np.pad(ranked.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))[:, :, self.cuts]
        ends, starts = np.tril_indices(len(self.cuts), -1)
        costs = block.group_cost((sums[:, :, ends] - sums[:, :, starts])[..., None], offered)
        self.costs = np.ascontiguousarray(costs.transpose(2, 1, 0))
        """By frequency, run and product. Runs are in order of their end, then their start."""

    def least(self, run_costs: Floats) -> Floats:
        """Return the least cost of the lines up to each cut, shape (tables, cuts, products).

        `run_costs` has shape (tables, runs, products).
        """
        best = np.zeros((len(run_costs), len(self.cuts), run_costs.shape[2]))
        for end in range(1, len(self.cuts)):
            best[:, end] = (best[:, :end] + run_costs[:, _ending_at(end)]).min(axis=1)
        return best

    def with_one_more(self, kept: list[int], tried: Ints) -> Floats:
        """Return the block's least cost when each `tried` frequency is added to the `kept` ones."""
        run_costs = self.costs[tried]
        if kept:
            np.minimum(run_costs, self.costs[kept].min(axis=0), out=run_costs)
        totals: Floats = self.least(run_costs)[:, -1].sum(axis=1)
        return totals

    def choices(self, opened: list[int]) -> Ints:
        """Return the position in `opened` of each line's best frequency, shape
        (products, lines).
        """
        run_costs, choice = self.costs[opened].min(axis=0), self.costs[opened].argmin(axis=0)
        best = self.least(run_costs[None])[0]
        chosen = np.zeros_like(self.order)
        for product, order in enumerate(self.order):
            end = len(self.cuts) - 1
            while end:
                runs = _ending_at(end)
                start = int((best[:end, product] + run_costs[runs, product]).argmin())
                lines = order[self.cuts[start] : self.cuts[end]]
                chosen[product, lines] = choice[runs.start + start, product]
                end = start
        return chosen


def _ending_at(end: int) -> slice:
    return slice(end * (end - 1) // 2, end * (end + 1) // 2)


def best_partition(cost_model: CostModel, rank: Floats, opened: Ints) -> Ints:
    """Return the best plan of runs at the `opened` frequencies. `rank` has shape (lines,)."""
    return _plan(cost_model, _tables(cost_model, rank, opened), opened, list(range(len(opened))))


def choose_frequencies(cost_model: CostModel, rank: Floats, start: Ints, deadline: float) -> Ints:
    """Return a plan of runs, found by adding, dropping or shifting frequencies from `start`."""
    # Among high frequencies, neighbours cost much the same.
    steps = np.geomspace(1, cost_model.frequencies[-1], 120).round().astype(np.int64)
    offered = np.union1d(steps, start)
    tables = _tables(cost_model, rank, offered)
    opened, cost = np.searchsorted(offered, start).tolist(), np.inf
    for _ in range(_MOST_PASSES):
        before = cost
        for dropped in [None, *opened]:
            while dropped is None or dropped in opened:
                found, at = _best_change(cost_model, tables, offered, opened, dropped)
                if at >= cost * (1 - 1e-12):
                    break
                opened, cost = found, at
            if time.monotonic() > deadline:
                return _plan(cost_model, tables, offered, opened)
        if cost >= before:
            break
    return _plan(cost_model, tables, offered, opened)


def _best_change(
    cost_model: CostModel,
    tables: list[_RunCosts],
    offered: Ints,
    opened: list[int],
    dropped: int | None,
) -> tuple[list[int], float]:
    """Return the best frequencies, and their cost, after adding one or replacing `dropped`."""
    kept = [each for each in opened if each != dropped]
    tried = np.arange(len(offered))
    if dropped is not None:
        tried = np.union1d(tried[max(0, dropped - 6) : dropped + 7], kept[:1]).astype(np.int64)
    orders = offered[kept].sum() + np.where(np.isin(tried, kept), 0, offered[tried])
    costs = cost_model.order_cost * orders + sum(runs.with_one_more(kept, tried) for runs in tables)
    return sorted({*kept, int(tried[costs.argmin()])}), float(costs.min())


def _tables(cost_model: CostModel, rank: Floats, offered: Ints) -> list[_RunCosts]:
    """Build each block's run costs, allowing cuts only every few lines if memory requires it."""
    shapes = np.array([block.lines.shape for block in cost_model.blocks])
    cuts = _MOST_CUTS
    while cuts > 3:
        if len(offered) * shapes[:, 0] @ np.minimum(shapes[:, 1], cuts) ** 2 <= 2 * _MOST_CELLS:
            break
        cuts -= 1
    return [_RunCosts(block, rank, offered, cuts) for block in cost_model.blocks]


def _plan(cost_model: CostModel, tables: list[_RunCosts], offered: Ints, opened: list[int]) -> Ints:
    plan = np.zeros(cost_model.size, dtype=np.int64)
    for runs in tables:
        runs.block.scatter(offered[opened][runs.choices(opened)], plan)
    return plan
