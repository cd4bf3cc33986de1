"""The model of record: open frequencies, and serve every line at one of them."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from pyscipopt import Model, Variable, quicksum

from solvers.alliances.candidates import Candidates, Group
from solvers.alliances.market import Block, Ints, Market
from solvers.scip import FAST, OFF, new_model, optimise

_PAST_THRESHOLD = 1e-6
"""A solver has no 'greater than', so a discounted lot passes `discount_from` by this share."""


@dataclass
class AllianceModel:
    scip: Model
    opened: dict[int, Variable]
    serving: dict[int, list[tuple[int, Variable]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    """For each line, the choices that serve it and their frequencies."""


def build_model(market: Market, candidates: Candidates) -> AllianceModel:
    model = open_frequencies(market, candidates)
    for groups in candidates.groups:
        choose_among_groups(model, groups)
    for product in candidates.large_products:
        for orders in candidates.frequencies:
            discount_lot(model, product, orders, join_lot(model, product, orders))
    serve_each_line_once(model, market)
    return model


def open_frequencies(market: Market, candidates: Candidates) -> AllianceModel:
    scip = new_model("alliances")
    costs = {orders: market.order_cost * orders for orders in candidates.frequencies}
    return AllianceModel(scip, {m: scip.addVar(vtype="B", obj=cost) for m, cost in costs.items()})


def choose_among_groups(model: AllianceModel, groups: list[Group]) -> None:
    """An open frequency takes at most one group of a product: two would gain by merging."""
    rivals = defaultdict(list)
    for group in groups:
        chosen = model.scip.addVar(vtype="B", obj=group.cost)
        rivals[group.orders].append(chosen)
        for line in group.lines:
            model.serving[line].append((group.orders, chosen))
    for orders, choices in rivals.items():
        model.scip.addCons(quicksum(choices) <= model.opened[orders])


def join_lot(model: AllianceModel, product: Block, orders: int) -> list[Variable]:
    """A line that joins pays the list price, and its own ordering and holding."""
    costs = product.own_cost(np.array([orders]))[0, :, 0] + product.price * product.terms[1, 0]
    joins = [model.scip.addVar(vtype="B", obj=cost) for cost in costs.tolist()]
    for line, joined in zip(product.lines[0].tolist(), joins, strict=True):
        model.scip.addCons(joined <= model.opened[orders])
        model.serving[line].append((orders, joined))
    return joins


def discount_lot(model: AllianceModel, product: Block, orders: int, joins: list[Variable]) -> None:
    """Past the threshold, each line in the lot gets a share of the deepest discount possible."""
    scip, (demand, billed) = model.scip, product.terms[:2, 0].tolist()
    whole_lot = sum(demand) / orders
    deepest = float(product.price[0] - product.unit_price(np.array([whole_lot]))[0])
    if deepest <= 0:
        return
    lot, earned = scip.addVar(), scip.addVar(vtype="B")
    scip.addCons(lot == quicksum(d / orders * x for d, x in zip(demand, joins, strict=True)))
    threshold = min(whole_lot, float(product.discount_from[0]) * (1 + _PAST_THRESHOLD))
    scip.addCons(lot >= threshold * earned)
    for units, joined in zip(billed, joins, strict=True):
        share = scip.addVar(ub=1, obj=-deepest * units)
        scip.addCons(share <= joined)
        scip.addCons(share <= earned)
        scip.addCons(share <= product.discount_per_unit / deepest * lot)


def serve_each_line_once(model: AllianceModel, market: Market) -> None:
    for line in range(market.size):
        model.scip.addCons(quicksum(choice for _, choice in model.serving[line]) == 1)


def solve_model(
    market: Market, candidates: Candidates, known: Ints, deadline: float, nodes: int | None
) -> tuple[Ints, float]:
    """Give the cheaper of SCIP's plan and the known one, and a bound."""
    model = build_model(market, candidates)
    scip, cost = model.scip, market.cost(known)
    scip.setObjlimit(cost * (1 + 1e-7) + 1e-6)
    scip.setParam("numerics/feastol", _PAST_THRESHOLD / 10)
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
            for line in range(market.size)
        ]
        plan = min(known, np.array(chosen), key=market.cost)
    return plan, min(cost, ending.bound)
