"""Totals for SCIP to branch on.

Pallets of one size are interchangeable to a truck, so a branch on one line's pallets only moves
the fraction to another line. A branch on the number of pallets of that size removes it.
"""

from pyscipopt import quicksum

from solvers.purchase.model import PurchaseModel, Term
from solvers.purchase.needs import Needs
from solvers.purchase.pieces import Piece


def count_pallets_by_size(model: PurchaseModel, piece: Piece) -> list[tuple[Term, Term]]:
    """Add the totals of each truck with mixed sizes. Returns each with the sum it stands for."""
    totals = []
    for limit in piece.limits:
        by_size: dict[int, list[Needs]] = {}
        for needs in limit.members:
            by_size.setdefault(needs.line.units_per_pallet, []).append(needs)
        if limit.kind == "truck" and len(by_size) > 1:
            for lines in by_size.values():
                totals += _count_pallets(model, lines)
    return totals


def _count_pallets(model: PurchaseModel, lines: list[Needs]) -> list[tuple[Term, Term]]:
    """The pallets that arrive in each period, and those so far."""
    totals: list[tuple[Term, Term]] = []
    for period in sorted({period for needs in lines for period in needs.free_slots}):
        arriving = quicksum(
            model.lines[needs].pallets[index]
            for needs in lines
            for index in needs.free_slots.get(period, ())
        )
        before = totals[-1][0] if totals else 0
        # Room wasted early costs the most, so earlier periods are branched on first.
        priority = len(lines[0].line.demand) - period
        totals.append((_name_total(model, arriving, priority), arriving))
        so_far = before + totals[-1][0]
        totals.append((_name_total(model, so_far, priority), so_far))
    return totals


def _name_total(model: PurchaseModel, pallets: Term, priority: int) -> Term:
    total = model.scip.addVar(vtype="I")
    model.scip.addCons(total == pallets)
    model.scip.chgVarBranchPriority(total, priority)
    model.scip.markDoNotAggrVar(total)
    model.scip.markDoNotMultaggrVar(total)
    return total
