"""A lower bound on the cost of any plan, by Lagrangian relaxation.

The rule that each line is served exactly once is replaced by a multiplier, paid each time it is
served. Each frequency then takes whichever groups are profitable. Any multipliers give a valid
bound, and the volume algorithm (Barahona and Anbil) looks for those that give a high one.
"""

import time
from dataclasses import dataclass

import numpy as np

from solvers.alliances.costs import CostModel, Floats, Ints, ProductBlock, per_product

_STEPS_BETWEEN_FULL_CHECKS = 25
_SHORTLIST = 48


@dataclass(frozen=True)
class LagrangianBound:
    """The solution of the relaxed problem for one set of multipliers."""

    bound: float
    multipliers: Floats
    """What each line pays for being served, shape (lines,)."""
    frequency_values: Floats
    """The reduced cost of opening each frequency with its best groups, shape (frequencies,)."""
    served: Floats
    """How often each line is served, and the sum of those frequencies' logs, shape (2, lines)."""


def relax(cost_model: CostModel, multipliers: Floats, frequencies: Ints) -> LagrangianBound:
    """Solve the relaxed problem. Its value is a bound only if `frequencies` holds them all."""
    groups = [best_groups(block, multipliers, frequencies) for block in cost_model.blocks]
    values = cost_model.order_cost * frequencies + sum(value.sum(axis=0) for value, _ in groups)
    weights = (values < 0) * np.array([np.ones(len(frequencies)), np.log(frequencies)])
    served = np.zeros((2, cost_model.size))
    for block, (_, shares) in zip(cost_model.blocks, groups, strict=True):
        for weight, by_line in zip(weights, served, strict=True):
            block.scatter(np.einsum("f,pfl->pl", weight, shares), by_line)
    return LagrangianBound(
        float(multipliers.sum() + values.clip(max=0).sum()), multipliers, values, served
    )


def best_groups(
    block: ProductBlock, multipliers: Floats, frequencies: Ints
) -> tuple[Floats, Floats]:
    """Return a lower bound on the best group's reduced cost, and its share of each line.

    The shapes are (products, frequencies) and (products, frequencies, lines).
    """
    demand, billed = block.terms[:2, :, None]
    net = block.own_cost(frequencies).transpose(0, 2, 1)
    net = np.ascontiguousarray(net) - (multipliers[block.lines] * block.is_line)[:, None]
    at_list = net + per_product(block.price, net) * billed
    list_value = at_list.clip(max=0).sum(axis=2)
    at_floor = net + per_product(block.floor, net) * billed
    value, shares = _discounted_groups(block, at_floor, demand, frequencies)
    shares = np.where((list_value <= value)[..., None], at_list < 0, shares)
    return np.minimum(list_value, value), shares


def _discounted_groups(
    block: ProductBlock, at_floor: Floats, demand: Floats, frequencies: Ints
) -> tuple[Floats, Floats]:
    """Find the best discounted group when lines may be split, cheapest per unit first.

    The bill is concave in the lot between the discount's start and its floor, so the best lot is at
    one of those two or ends with a whole line.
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
    over_floor = block.discounted_price(amounts / frequencies[:, None]) - per_product(
        block.floor, net
    )
    values += over_floor * amounts * per_product(surcharge, net)
    values[amounts < start[..., None]] = np.inf
    chosen = (rows, columns, values.argmin(axis=2))
    shares = np.empty(per_unit.size)
    beyond = (filled - amounts[chosen][..., None]).clip(0, sizes)
    shares[flat] = 1 - beyond / (sizes + 1e-300)
    return values[chosen], shares.reshape(per_unit.shape)


def maximise_bound(
    cost_model: CostModel, plan: Ints, steps: int, deadline: float
) -> tuple[LagrangianBound, Floats]:
    """Return the best bound found, and each line's mean log frequency in the relaxed solutions."""
    cost = cost_model.cost(plan)
    best = centre = relax(
        cost_model, _initial_multipliers(cost_model, plan), cost_model.frequencies
    )
    scale = _step_scale(cost_model, plan)
    served, step_size = np.array([np.ones(cost_model.size), np.log(plan)]), 0.1
    shortlist = _shortlist(cost_model, centre, plan)
    for step in range(1, steps + 1):
        if time.monotonic() > deadline or best.bound >= cost * (1 - 1e-10):
            break
        unserved = 1 - (served[0] if step > 1 else centre.served[0])
        length = step_size * (cost - centre.bound) / max(float(scale @ unserved**2), 1e-12)
        trial = relax(cost_model, centre.multipliers + length * scale * unserved, shortlist)
        served += max(0.02, 0.15 * (1 - step / steps)) * (trial.served - served)
        if trial.bound > centre.bound:
            centre, step_size = trial, min(2.0, step_size * 1.25)
        else:
            step_size = max(1e-3, step_size * 0.93)
        if step % _STEPS_BETWEEN_FULL_CHECKS == 0 or step == steps:
            centre = relax(cost_model, centre.multipliers, cost_model.frequencies)
            best = max(best, centre, key=lambda relaxed: relaxed.bound)
            shortlist = _shortlist(cost_model, centre, plan)
    return best, np.where(served[0] > 1e-6, served[1] / served[0].clip(1e-6), np.log(plan))


def _initial_multipliers(cost_model: CostModel, plan: Ints) -> Floats:
    """Return what each line would pay at the floor price, at the best of the plan's frequencies."""
    opened, multipliers = np.unique(plan), np.zeros(cost_model.size)
    for block in cost_model.blocks:
        least = block.own_cost(opened).min(axis=2) + block.floor[:, None] * block.terms[1]
        block.scatter(least, multipliers)
    return multipliers


def _step_scale(cost_model: CostModel, plan: Ints) -> Floats:
    own: Floats = cost_model.terms[2] * plan + cost_model.terms[3] / plan
    scale: Floats = own + cost_model.line_costs(plan) * 0.1
    return scale / max(scale.mean(), 1e-12) + 0.01


def _shortlist(cost_model: CostModel, relaxed: LagrangianBound, plan: Ints) -> Ints:
    """Return the frequencies worth opening, or nearly so, to which most steps are limited."""
    nearest = (relaxed.frequency_values / cost_model.frequencies).argsort(kind="stable")[
        :_SHORTLIST
    ]
    paying = cost_model.frequencies[relaxed.frequency_values < 0]
    return np.unique(np.concatenate([cost_model.frequencies[nearest], paying, plan]))
