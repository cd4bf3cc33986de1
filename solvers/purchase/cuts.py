"""Rounding cuts: they hold for whole pallets and close most of the relaxation's gap."""

from math import floor

from pyscipopt import quicksum

from solvers.purchase.model import PurchaseModel, Term, limited_periods
from solvers.purchase.pieces import Piece
from solvers.purchase.problem import Line
from solvers.purchase.projection import NOISE, pallets_covering


def add_rounding_cuts(model: PurchaseModel, piece: Piece) -> None:
    _round_up_needs(model)
    _round_down_capacities(model, piece)


def _round_down_capacities(model: PurchaseModel, piece: Piece) -> None:
    """Even if they sell all they can, the pallets so far must fit, and they are whole."""
    for limit, period, room in limited_periods(piece, "capacity"):
        sellable = sum(
            sum(needs.committed.lost[needs.periods.start : period]) / needs.line.units_per_pallet
            for needs in limit.members
        )
        so_far = quicksum(
            pallets
            for needs in limit.members
            for index, pallets in model.lines[needs].pallets.items()
            if needs.line.slots[index].arrives <= period
        )
        model.scip.addCons(so_far <= floor(room + sellable + NOISE))


def _round_up_needs(model: PurchaseModel) -> None:
    for needs, own in model.lines.items():
        pallets, lost = quicksum([]), quicksum([])
        for period in needs.periods:
            pallets = pallets + quicksum(own.pallets[i] for i in needs.free_slots.get(period, ()))
            if period in own.lost:
                lost = lost + own.lost[period]
                _round_up(model, needs.line, -needs.position[period], pallets, lost)
            if period in own.shortfall:
                unmet = own.shortfall[period] + lost
                _round_up(model, needs.line, needs.to_reach_target(period), pallets, unmet)


def _round_up(model: PurchaseModel, line: Line, need: float, pallets: Term, unmet: Term) -> None:
    """Each pallet missing leaves unmet at least the part of the need that the last one covers."""
    count = pallets_covering(need, line)
    last_part = need - line.units_per_pallet * (count - 1)
    if count and 1e-4 < last_part / line.units_per_pallet < 1:
        model.scip.addCons(unmet >= last_part * (count - pallets))
