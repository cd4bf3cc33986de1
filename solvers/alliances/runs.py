"""Rank each product's lines, cut them into runs, and choose the frequencies to open.

For a given ranking and open frequencies, dynamic programming gives the best cuts exactly.
"""

import time

import numpy as np

from solvers.alliances.market import Block, Floats, Ints, Market

_MOST_CELLS = 8_000_000
_MOST_CUTS = 64
_MOST_PASSES = 8


class _Runs:
    """The cost of every run of a block's ranked lines, at every frequency on offer."""

    def __init__(self, block: Block, rank: Floats, offered: Ints, most_cuts: int) -> None:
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
        """The cheapest way up to each cut, for each of several tables of run costs."""
        best = np.zeros((len(run_costs), len(self.cuts), run_costs.shape[2]))
        for end in range(1, len(self.cuts)):
            best[:, end] = (best[:, :end] + run_costs[:, _ending_at(end)]).min(axis=1)
        return best

    def with_one_more(self, kept: list[int], tried: Ints) -> Floats:
        run_costs = self.costs[tried]
        if kept:
            np.minimum(run_costs, self.costs[kept].min(axis=0), out=run_costs)
        totals: Floats = self.least(run_costs)[:, -1].sum(axis=1)
        return totals

    def choices(self, opened: list[int]) -> Ints:
        """For each line, the position among `opened` of its frequency."""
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


def cut_into_runs(market: Market, rank: Floats, opened: Ints) -> Ints:
    """The best plan of runs at the frequencies given."""
    return _plan(market, _tables(market, rank, opened), opened, list(range(len(opened))))


def open_and_cut(market: Market, rank: Floats, start: Ints, deadline: float) -> Ints:
    """From the frequencies in `start`, add, drop or shift one at a time while that pays."""
    # Among high frequencies, neighbours cost much the same.
    steps = np.geomspace(1, market.frequencies[-1], 120).round().astype(np.int64)
    offered = np.union1d(steps, start)
    tables = _tables(market, rank, offered)
    opened, cost = np.searchsorted(offered, start).tolist(), np.inf
    for _ in range(_MOST_PASSES):
        before = cost
        for dropped in [None, *opened]:
            while dropped is None or dropped in opened:
                found, at = _best_change(market, tables, offered, opened, dropped)
                if at >= cost * (1 - 1e-12):
                    break
                opened, cost = found, at
            if time.monotonic() > deadline:
                return _plan(market, tables, offered, opened)
        if cost >= before:
            break
    return _plan(market, tables, offered, opened)


def _best_change(
    market: Market, tables: list[_Runs], offered: Ints, opened: list[int], dropped: int | None
) -> tuple[list[int], float]:
    """Add any frequency; or drop one, and perhaps add one near it."""
    kept = [each for each in opened if each != dropped]
    tried = np.arange(len(offered))
    if dropped is not None:
        tried = np.union1d(tried[max(0, dropped - 6) : dropped + 7], kept[:1]).astype(np.int64)
    orders = offered[kept].sum() + np.where(np.isin(tried, kept), 0, offered[tried])
    costs = market.order_cost * orders + sum(runs.with_one_more(kept, tried) for runs in tables)
    return sorted({*kept, int(tried[costs.argmin()])}), float(costs.min())


def _tables(market: Market, rank: Floats, offered: Ints) -> list[_Runs]:
    """Where a table of every run would be too large, cuts fall only every few lines."""
    shapes = np.array([block.lines.shape for block in market.blocks])
    cuts = _MOST_CUTS
    while cuts > 3:
        if len(offered) * shapes[:, 0] @ np.minimum(shapes[:, 1], cuts) ** 2 <= 2 * _MOST_CELLS:
            break
        cuts -= 1
    return [_Runs(block, rank, offered, cuts) for block in market.blocks]


def _plan(market: Market, tables: list[_Runs], offered: Ints, opened: list[int]) -> Ints:
    plan = np.zeros(market.size, dtype=np.int64)
    for runs in tables:
        runs.block.store(offered[opened][runs.choices(opened)], plan)
    return plan
