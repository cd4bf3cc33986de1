"""Move and swap lines between the open frequencies, in every product at once."""

import time

import numpy as np

from solvers.alliances.market import Block, Floats, Ints, Market

_STEPS = 40
_SAMPLED_LINES = 40
"""Of a product with more lines, each step looks at this many."""
_RESTING_STEPS = (2, 7)


def exchange(
    market: Market, plan: Ints, opened: Ints, rng: np.random.Generator, deadline: float
) -> Ints:
    """Each product's best plan on a tabu walk from this one, which uses only `opened`."""
    improved = plan.copy()
    for block in market.blocks:
        if time.monotonic() > deadline:
            break
        slots = np.searchsorted(opened, plan[block.lines])
        width = slots.shape[1]
        length = min(_STEPS, 2 * width) * -(-width // _SAMPLED_LINES)
        block.store(opened[_walk(block, slots, opened, length, rng)], improved)
    return improved


def _walk(block: Block, slots: Ints, opened: Ints, steps: int, rng: np.random.Generator) -> Ints:
    products, width = slots.shape
    rows, own = np.arange(products), block.own_cost(opened)
    best, above_best = slots.copy(), np.zeros(products)
    resting_until = np.where(block.is_line, 0, steps)
    sampled = width > _SAMPLED_LINES
    for step in range(steps):
        some = rng.permutation(width)[:_SAMPLED_LINES] if sampled else np.arange(width)
        changes = _changes(block, slots, opened, own, some)
        resting = np.where(resting_until[:, some] > step, np.inf, 0)
        changes += resting[:, :, None]
        changes[:, :, len(opened) :] += resting[:, None, :]
        line, target = np.divmod(changes.reshape(products, -1).argmin(axis=1), changes.shape[2])
        change = changes[rows, line, target]
        # A sample seldom holds the move that undoes a bad one, so there only gains are taken.
        moving = change < (0 if sampled else np.inf)
        product, line, target = rows[moving], some[line[moving]], target[moving]
        is_swap = target >= len(opened)
        other = np.where(is_swap, some[np.maximum(target - len(opened), 0)], line)
        destination = np.where(is_swap, slots[product, other], target)
        slots[product, other] = slots[product, line]
        slots[product, line] = destination
        if not sampled:
            until = step + rng.integers(*_RESTING_STEPS, len(product))
            resting_until[product, line] = resting_until[product, other] = until
        above_best[product] += change[moving]
        better = above_best < 0
        best[better], above_best[better] = slots[better], 0
    return best


def _changes(block: Block, slots: Ints, opened: Ints, own: Floats, some: Ints) -> Floats:
    """By product and line: the cost of moving to each frequency, then of each swap."""

    def goods(demand: Floats, billed: Floats, orders: Ints) -> Floats:
        return block.unit_price(demand / orders) * billed

    rows = np.arange(len(slots))[:, None]
    pooled, pooled_billed = block.totals(slots, len(opened))[:2]
    paid = goods(pooled, pooled_billed, opened)
    here, own = slots[:, some], own[:, some]
    demand, billed = block.terms[:2, :, some]
    lines = np.arange(len(some))
    rest, rest_billed = pooled[rows, here] - demand, pooled_billed[rows, here] - billed
    now = (paid[rows, here] + own[rows, lines, here])[:, :, None]
    orders = opened[here][:, :, None]
    rest, rest_billed = rest[:, :, None], rest_billed[:, :, None]

    moves = goods(
        pooled[:, None] + demand[:, :, None], pooled_billed[:, None] + billed[:, :, None], opened
    )
    moves += own - paid[:, None] + (goods(rest, rest_billed, orders) - now)
    moves[rows, lines, here] = np.inf

    replaced = goods(rest + demand[:, None], rest_billed + billed[:, None], orders) - now
    replaced += own.transpose(0, 2, 1)[rows, here]
    swaps = replaced + replaced.transpose(0, 2, 1)
    swaps[here[:, :, None] == here[:, None]] = np.inf
    return np.concatenate([moves, swaps], axis=2)
