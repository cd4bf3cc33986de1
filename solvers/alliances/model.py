"""The alliances as an integer programme: open frequencies, and serve each line at one of them."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import floor

import numpy as np
from pyscipopt import Expr, Model, Variable, quicksum

from solvers.alliances.candidates import Candidates, Group
from solvers.alliances.costs import CostModel, Floats, Ints, ProductBlock
from solvers.scip import FAST, OFF, money_unit, new_model, optimise

_TOLERANCE = 1e-7


@dataclass
class AllianceModel:
    """The SCIP model and its variables."""

    scip: Model
    money_unit: float
    """The amount of money that one unit of the objective stands for."""
    opened: dict[int, Variable]
    """By orders a year, whether an alliance has that frequency."""
    serving: dict[int, list[tuple[int, Variable]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    """By line, each frequency and variable that can serve it."""


def build_model(cost_model: CostModel, candidates: Candidates, money: float) -> AllianceModel:
    """Build the whole model, with its costs divided by `money`."""
    model = open_frequencies(cost_model, candidates, money)
    for groups in candidates.groups:
        choose_among_groups(model, groups)
    for product in candidates.large_products:
        for orders in candidates.frequencies:
            discount_lot(model, product, orders, join_lot(model, product, orders))
    serve_each_line_once(model, cost_model)
    return model


def open_frequencies(cost_model: CostModel, candidates: Candidates, money: float) -> AllianceModel:
    """Create the model, in which each open frequency pays the supplier's fee for its orders."""
    scip, cost = new_model("alliances"), cost_model.order_cost / money
    opened = {m: scip.addVar(vtype="B", obj=cost * m) for m in candidates.frequencies}
    return AllianceModel(scip, money, opened)


def choose_among_groups(model: AllianceModel, groups: list[Group]) -> None:
    """An open frequency takes at most one group of a product: two would gain by merging."""
    by_frequency = defaultdict(list)
    for group in groups:
        chosen = model.scip.addVar(vtype="B", obj=group.cost / model.money_unit)
        by_frequency[group.orders].append(chosen)
        for line in group.lines:
            model.serving[line].append((group.orders, chosen))
    for orders, choices in by_frequency.items():
        model.scip.addCons(quicksum(choices) <= model.opened[orders])


def join_lot(model: AllianceModel, product: ProductBlock, orders: int) -> list[Variable]:
    """Add a binary for each line of a large product at this frequency, and return them.

    A line that joins pays the list price, and its own ordering and holding.
    """
    costs = product.own_cost(np.array([orders]))[0, :, 0] + product.price * product.terms[1, 0]
    joins = [model.scip.addVar(vtype="B", obj=cost / model.money_unit) for cost in costs.tolist()]
    for line, joined in zip(product.lines[0].tolist(), joins, strict=True):
        model.scip.addCons(joined <= model.opened[orders])
        model.serving[line].append((orders, joined))
    return joins


def discount_lot(
    model: AllianceModel, product: ProductBlock, orders: int, joins: list[Variable]
) -> None:
    """Past the threshold, each line in the lot gets a share of the deepest discount possible."""
    scip, (demand, billed) = model.scip, product.terms[:2, 0]
    deepest = float(product.price[0] - product.unit_price(np.array([demand.sum() / orders]))[0])
    if deepest <= 0:
        return

    def part_of(whole: float) -> Expr:
        """Return the lot as a share of `whole`, so that tolerances do not depend on its size."""
        parts = (np.minimum(demand, whole) / whole).tolist()
        total: Expr = quicksum(part * joined for part, joined in zip(parts, joins, strict=True))
        return total

    depth, earned = scip.addVar(ub=1), scip.addVar(vtype="B")
    scip.addCons(depth <= part_of(deepest / product.discount_per_unit * orders))
    if threshold := float(product.discount_from[0]) * orders:
        scip.addCons(earned <= part_of(_least_above(threshold, demand)))
    for units, joined in zip(billed.tolist(), joins, strict=True):
        share = scip.addVar(ub=1, obj=-deepest * units / model.money_unit)
        scip.addCons(share <= joined)
        scip.addCons(share <= earned)
        scip.addCons(share <= depth)


def _least_above(threshold: float, demand: Floats) -> float:
    """Return the smallest sum of demands that can exceed the threshold, as SCIP has no
    strict `>`.
    """
    for decimals in range(4):
        if (demand.round(decimals) == demand).all():
            return float((floor(threshold * 10**decimals) + 1) / 10**decimals)
    return threshold


def serve_each_line_once(model: AllianceModel, cost_model: CostModel) -> None:
    """Every line is in exactly one alliance."""
    for line in range(cost_model.size):
        model.scip.addCons(quicksum(choice for _, choice in model.serving[line]) == 1)


def solve_model(
    cost_model: CostModel, candidates: Candidates, known: Ints, deadline: float, nodes: int | None
) -> tuple[Ints, float]:
    """Return the cheaper of SCIP's plan and the `known` one, and a lower bound on the cost."""
    cost = cost_model.cost(known)
    model = build_model(cost_model, candidates, money_unit(cost))
    scip = model.scip
    scip.setObjlimit(cost / model.money_unit * (1 + _TOLERANCE) + 1e-6)
    scip.setParam("numerics/feastol", _TOLERANCE)
    if not candidates.large_products:  # The relaxation is nearly exact, so these only take time.
        scip.setPresolve(OFF)
        scip.setSeparating(OFF)
        scip.setHeuristics(FAST)
        scip.setParam("misc/usesymmetry", 0)
    ending = optimise(scip, deadline, nodes=nodes)
    plan = known
    if scip.getNSols():
        chosen = [
            next(orders for orders, choice in model.serving[line] if scip.getVal(choice) > 0.5)
            for line in range(cost_model.size)
        ]
        plan = min(known, np.array(chosen), key=cost_model.cost)
    return plan, ending.bound_given(
        cost_model.cost(plan) / model.money_unit, noise=1e-9
    ) * model.money_unit
