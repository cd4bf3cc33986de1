"""Tabu search that moves and swaps lines between the open frequencies, in all products at once."""

import time

import numpy as np

from solvers.alliances.costs import CostModel, Floats, Ints, ProductBlock

_STEPS = 40
_SAMPLED_LINES = 40
"""In a product with more lines than this, each step looks at a random sample of this many."""
_TABU_TENURE = (2, 7)


def tabu_search(
    cost_model: CostModel, plan: Ints, opened: Ints, rng: np.random.Generator, deadline: float
) -> Ints:
    """Return each product's best plan on a tabu search from `plan`, using the `opened`
    frequencies.
    """
    improved = plan.copy()
    for block in cost_model.blocks:
        if time.monotonic() > deadline:
            break
        slots = np.searchsorted(opened, plan[block.lines])
        width = slots.shape[1]
        length = min(_STEPS, 2 * width) * -(-width // _SAMPLED_LINES)
        block.scatter(opened[_walk(block, slots, opened, length, rng)], improved)
    return improved


def _walk(
    block: ProductBlock, slots: Ints, opened: Ints, steps: int, rng: np.random.Generator
) -> Ints:
    """Search one block, and return each line's best position in `opened`, shape
    (products, lines).
    """
    products, width = slots.shape
    rows, own = np.arange(products), block.own_cost(opened)
    best, above_best = slots.copy(), np.zeros(products)
    tabu_until = np.where(block.is_line, 0, steps)
    sampled = width > _SAMPLED_LINES
    for step in range(steps):
        sample = rng.permutation(width)[:_SAMPLED_LINES] if sampled else np.arange(width)
        changes = _move_costs(block, slots, opened, own, sample)
        tabu = np.where(tabu_until[:, sample] > step, np.inf, 0)
        changes += tabu[:, :, None]
        changes[:, :, len(opened) :] += tabu[:, None, :]
        line, target = np.divmod(changes.reshape(products, -1).argmin(axis=1), changes.shape[2])
        change = changes[rows, line, target]
        # A sample seldom holds the move that undoes a bad one, so there only gains are taken.
        moving = change < (0 if sampled else np.inf)
        product, line, target = rows[moving], sample[line[moving]], target[moving]
        is_swap = target >= len(opened)
        other = np.where(is_swap, sample[np.maximum(target - len(opened), 0)], line)
        destination = np.where(is_swap, slots[product, other], target)
        slots[product, other] = slots[product, line]
        slots[product, line] = destination
        if not sampled:
            until = step + rng.integers(*_TABU_TENURE, len(product))
            tabu_until[product, line] = tabu_until[product, other] = until
        above_best[product] += change[moving]
        better = above_best < 0
        best[better], above_best[better] = slots[better], 0
    return best


def _move_costs(
    block: ProductBlock, slots: Ints, opened: Ints, own: Floats, sample: Ints
) -> Floats:
    """Return the change in cost of moving each sampled line to each frequency, and of each swap.

    The shape is (products, sample, frequencies + sample).
    """

    def goods(demand: Floats, billed: Floats, orders: Ints) -> Floats:
        return block.unit_price(demand / orders) * billed

    rows = np.arange(len(slots))[:, None]
    pooled, pooled_billed = block.totals(slots, len(opened))[:2]
    paid = goods(pooled, pooled_billed, opened)
    here, own = slots[:, sample], own[:, sample]
    demand, billed = block.terms[:2, :, sample]
    lines = np.arange(len(sample))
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
