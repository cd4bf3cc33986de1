"""A cost that no plan can beat, by Lagrangian relaxation.

Each line offers a reward for being served, and each frequency takes whichever groups pay, however
often a line is then served. Any rewards give a bound; the volume algorithm (Barahona and Anbil)
looks for high ones.
"""

import time
from dataclasses import dataclass

import numpy as np

from solvers.alliances.market import Block, Floats, Ints, Market, spread

_STEPS_BETWEEN_FULL_CHECKS = 25
_SHORTLIST = 48


@dataclass(frozen=True)
class Relaxed:
    bound: float
    rewards: Floats
    frequency_values: Floats
    """What opening each frequency costs, less the rewards of its best groups."""
    served: Floats
    """For each line: how often it is served, and the sum of those frequencies' logarithms."""


def relax(market: Market, rewards: Floats, frequencies: Ints) -> Relaxed:
    """It is a bound only if these are all of the market's frequencies."""
    groups = [best_groups(block, rewards, frequencies) for block in market.blocks]
    values = market.order_cost * frequencies + sum(value.sum(axis=0) for value, _ in groups)
    weights = (values < 0) * np.array([np.ones(len(frequencies)), np.log(frequencies)])
    served = np.zeros((2, market.size))
    for block, (_, shares) in zip(market.blocks, groups, strict=True):
        for weight, by_line in zip(weights, served, strict=True):
            block.store(np.einsum("f,pfl->pl", weight, shares), by_line)
    return Relaxed(float(rewards.sum() + values.clip(max=0).sum()), rewards, values, served)


def best_groups(block: Block, rewards: Floats, frequencies: Ints) -> tuple[Floats, Floats]:
    """By product and frequency, at most the least cost less rewards; and its share of each line."""
    demand, billed = block.terms[:2, :, None]
    net = block.own_cost(frequencies).transpose(0, 2, 1)
    net = np.ascontiguousarray(net) - (rewards[block.lines] * block.is_line)[:, None]
    at_list = net + spread(block.price, net) * billed
    list_value = at_list.clip(max=0).sum(axis=2)
    at_floor = net + spread(block.floor, net) * billed
    value, shares = _discounted_groups(block, at_floor, demand, frequencies)
    shares = np.where((list_value <= value)[..., None], at_list < 0, shares)
    return np.minimum(list_value, value), shares


def _discounted_groups(
    block: Block, at_floor: Floats, demand: Floats, frequencies: Ints
) -> tuple[Floats, Floats]:
    """Let lines be split, so that the cheapest per unit fill the lot first.

    The bill is concave in the lot between the discount's start and its floor, so the best lot
    is at one of those two or ends with a whole line.
    """
    divisor = np.where(demand > 0, demand, 1)
    per_unit = at_floor / divisor
    order = per_unit.argsort(axis=2)
    rows, columns = np.ogrid[: len(order), : len(frequencies)]
    flat = order + (order.shape[2] * (rows * len(frequencies) + columns))[..., None]
    sizes = demand.ravel()[order + order.shape[2] * rows[..., None]]
    slopes = per_unit.ravel()[flat]
    filled, net = sizes.cumsum(axis=2), (sizes * slopes).cumsum(axis=2)

    start = block.discount_from[:, None] * frequencies
    floor_lot = (block.price - block.floor) / (block.discount_per_unit or 1)
    corners = np.stack([start, np.maximum(start, floor_lot[:, None] * frequencies)], axis=2)
    corners = np.minimum(corners, filled[..., -1:])
    last = (filled[:, :, None] < corners[..., None]).sum(axis=3)
    at = (rows[..., None], columns[..., None], last)
    amounts = np.concatenate([filled, corners], axis=2)
    values = np.concatenate([net, net[at] - slopes[at] * (filled[at] - corners)], axis=2)

    surcharge = np.where(block.is_line, block.terms[1] / divisor[:, 0], np.inf).min(axis=1)
    over_floor = block.discounted_price(amounts / frequencies[:, None]) - spread(block.floor, net)
    values += over_floor * amounts * spread(surcharge, net)
    values[amounts < start[..., None]] = np.inf
    chosen = (rows, columns, values.argmin(axis=2))
    shares = np.empty(per_unit.size)
    beyond = (filled - amounts[chosen][..., None]).clip(0, sizes)
    shares[flat] = 1 - beyond / (sizes + 1e-300)
    return values[chosen], shares.reshape(per_unit.shape)


def raise_bound(market: Market, plan: Ints, steps: int, deadline: float) -> tuple[Relaxed, Floats]:
    """Give the best bound found, and each line's mean log frequency in the relaxed plans."""
    cost = market.cost(plan)
    best = centre = relax(market, _first_rewards(market, plan), market.frequencies)
    scale = _step_scale(market, plan)
    served, pace = np.array([np.ones(market.size), np.log(plan)]), 0.1
    shortlist = _shortlist(market, centre, plan)
    for step in range(1, steps + 1):
        if time.monotonic() > deadline or best.bound >= cost * (1 - 1e-10):
            break
        unserved = 1 - (served[0] if step > 1 else centre.served[0])
        length = pace * (cost - centre.bound) / max(float(scale @ unserved**2), 1e-12)
        trial = relax(market, centre.rewards + length * scale * unserved, shortlist)
        served += max(0.02, 0.15 * (1 - step / steps)) * (trial.served - served)
        if trial.bound > centre.bound:
            centre, pace = trial, min(2.0, pace * 1.25)
        else:
            pace = max(1e-3, pace * 0.93)
        if step % _STEPS_BETWEEN_FULL_CHECKS == 0 or step == steps:
            centre = relax(market, centre.rewards, market.frequencies)
            best = max(best, centre, key=lambda relaxed: relaxed.bound)
            shortlist = _shortlist(market, centre, plan)
    return best, np.where(served[0] > 1e-6, served[1] / served[0].clip(1e-6), np.log(plan))


def _first_rewards(market: Market, plan: Ints) -> Floats:
    """What the line would pay at the floor price, at the open frequency that suits it best."""
    opened, rewards = np.unique(plan), np.zeros(market.size)
    for block in market.blocks:
        least = block.own_cost(opened).min(axis=2) + block.floor[:, None] * block.terms[1]
        block.store(least, rewards)
    return rewards


def _step_scale(market: Market, plan: Ints) -> Floats:
    own: Floats = market.terms[2] * plan + market.terms[3] / plan
    scale: Floats = own + market.line_costs(plan) * 0.1
    return scale / max(scale.mean(), 1e-12) + 0.01


def _shortlist(market: Market, relaxed: Relaxed, plan: Ints) -> Ints:
    """The frequencies that pay or nearly do. Steps between full checks look only at these."""
    nearest = (relaxed.frequency_values / market.frequencies).argsort(kind="stable")[:_SHORTLIST]
    paying = market.frequencies[relaxed.frequency_values < 0]
    return np.unique(np.concatenate([market.frequencies[nearest], paying, plan]))
