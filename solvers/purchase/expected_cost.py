"""Today's order under uncertain demand: the same model and limits, with a convex cost per line."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import fsum

import numpy as np
from pyscipopt import quicksum

from solvers.purchase.contested.todays_share import share_by_saving
from solvers.purchase.engines import SMALL, SMALL_PIECE
from solvers.purchase.limits import Limit, Plan
from solvers.purchase.model import PurchaseModel, Term, build_model
from solvers.purchase.needs import Needs
from solvers.purchase.pieces import Piece, narrow, tie_together
from solvers.purchase.problem import Line
from solvers.purchase.search import plans_found, run_scip, share_time
from solvers.scip import money_unit

_NODES = 1000
"""How far SCIP searches a large piece. A count, unlike the clock, gives the same plan each time."""


def with_todays_order(line: Line, pallets: int | None, *, later_too: bool) -> Line:
    """Fix today's order, or free it with None. Later orders stay free only if asked."""
    today = line.slots[0] if line.order_costs else None
    slots = []
    for slot in line.slots:
        # Today's cost already covers every period up to the next arrival.
        left_free = later_too and not (today and slot.arrives == today.arrives)
        if slot is today:
            slots.append(replace(slot, fixed_pallets=pallets))
        elif slot.fixed_pallets is None and not left_free:
            slots.append(replace(slot, fixed_pallets=0))
        else:
            slots.append(slot)
    return replace(line, slots=tuple(slots))


def least_expected_cost(
    lines: Sequence[Needs], limits: Sequence[Limit], deadline: float, *, all_in_model: bool
) -> tuple[Plan, float, float]:
    """Give the plan, its cost and a bound. Only today's slot of each line may be free."""
    plan = {needs: _ordering(needs, _best_alone(needs)) for needs in lines}
    ordering = [needs for needs in lines if plan[needs] != needs.overrides]
    limits = narrow(limits, ordering)
    # Cutting an order passes no other limit, so only those passed now can bind.
    binding = limits if all_in_model else [limit for limit in limits if not limit.allows(plan)]
    pieces = tie_together(binding, binding)
    if all_in_model:
        tied = {needs for piece in pieces for needs in piece.lines}
        pieces += [Piece((needs,)) for needs in ordering if needs not in tied]
    doubt, contested = 0.0, sum(len(piece.lines) for piece in pieces)
    for position, piece in enumerate(pieces):
        until = share_time(deadline, len(pieces) - position)
        if all_in_model or contested <= SMALL or len(piece.lines) <= SMALL_PIECE:
            shared, bound = _share_out(piece, plan, until)
        else:
            shared, most_saved = share_by_saving(piece, plan)
            bound = min(_cost({n: n.overrides for n in piece.lines}) - most_saved, _cost(shared))
        doubt += _cost(shared) - bound
        plan |= shared
    return plan, _cost(plan), max(_cost(plan) - doubt, 0.0)


def _ordering(needs: Needs, pallets: int) -> tuple[int, ...]:
    return (pallets, *needs.overrides[1:]) if needs.line.order_costs else needs.overrides


def _best_alone(needs: Needs) -> int:
    """The costs fall up to their last point, so that is best unless a ceiling comes first."""
    costs = needs.line.order_costs
    return min(costs[-1][0], needs.most_in_slot(0)) if costs else 0


def _cost(plan: Plan) -> float:
    return fsum(
        needs.line.priority * float(np.interp(pallets[0], *np.transpose(needs.line.order_costs)))
        for needs, pallets in plan.items()
        if needs.line.order_costs
    )


def _share_out(piece: Piece, alone: Plan, deadline: float) -> tuple[Plan, float]:
    model, nothing = build_model(piece), {needs: needs.overrides for needs in piece.lines}
    money = money_unit(_cost(nothing))
    model.scip.setObjective(price_todays_orders(model, money))
    ending = run_scip(model.scip, deadline, None if len(piece.lines) <= SMALL else _NODES)
    plan = min([*filter(piece.allows, plans_found(model)), nothing], key=_cost)
    # Out of time SCIP may have no plan, and those it has may pass a large limit by a hair.
    if ending.bound_given(_cost(plan) / money) * money < _cost(plan):
        plan = min(plan, share_by_saving(piece, alone)[0], key=_cost)
    cost, unlimited = _cost(plan), _cost({needs: alone[needs] for needs in piece.lines})
    return plan, min(cost, max(ending.bound_given(cost / money) * money, unlimited))


def price_todays_orders(model: PurchaseModel, money: float) -> Term:
    """A convex cost is the highest of its segments. It is counted in units of `money`."""
    costs = []
    for needs, own in model.lines.items():
        points = [(pallets, cost / money) for pallets, cost in needs.line.order_costs]
        pallets = own.pallets[0]
        cost = model.scip.addVar(lb=None)
        model.scip.addCons(pallets <= points[-1][0])
        for (start, first), (end, last) in pairwise(points):
            model.scip.addCons(cost >= first + (last - first) / (end - start) * (pallets - start))
        costs.append(needs.line.priority * cost)
    return quicksum(costs)
