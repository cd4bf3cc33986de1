"""What holds for whole multiples but not for fractions, stated so that SCIP need not find it."""

from collections import defaultdict
from math import ceil

import numpy as np
from pyscipopt import Model, quicksum

from solvers.purchase.horizon.model import PurchaseModel, Term
from solvers.purchase.problem import NOISE


def round_up_needs(model: PurchaseModel) -> None:
    """Each multiple missing leaves unmet at least the part of the need that the last one covers."""
    problem = model.problem
    for line, own in enumerate(model.lines):
        multiples = {problem.slot_multiple[s] for slots in own.arriving.values() for s in slots}
        if len(multiples) != 1:
            continue
        multiple, so_far, lost = float(multiples.pop()), quicksum([]), quicksum([])
        for period in range(model.first[line], problem.lines.stop[line]):
            so_far = so_far + quicksum(model.size[slot] for slot in own.arriving.get(period, ()))
            position = float(model.position[line, period])
            if period in own.lost:
                lost = lost + own.lost[period]
                _round_up(model, multiple, -position, so_far, lost)
            if period in own.shortfall:
                need = float(problem.lines.target[line, period]) - position
                _round_up(model, multiple, need, so_far, own.shortfall[period] + lost)


def _round_up(model: PurchaseModel, multiple: float, need: float, size: Term, unmet: Term) -> None:
    count = ceil((need - NOISE) / multiple)
    last_part = need - multiple * (count - 1)
    if count > 0 and 1e-4 < last_part / multiple < 1:
        model.scip.addCons(unmet >= last_part * (count - size))


def count_pallets_by_size(model: PurchaseModel) -> None:
    """Give SCIP the number of pallets of each size on a truck to branch on.

    Pallets of one size are interchangeable to a truck, so a branch on one line's pallets only
    moves the fraction to another line. A branch on their total removes it.
    """
    use, periods = model.resources.per_multiple.tocoo(), model.problem.periods
    trucks: dict[int, dict[float, dict[int, list[Term]]]] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(list))
    )
    for slot, cell, size in zip(*np.array(use.coords).tolist(), use.data.tolist(), strict=True):
        if slot in model.size:
            trucks[cell // periods][size][cell % periods].append(model.size[slot])
    for by_size in trucks.values():
        for by_period in by_size.values() if len(by_size) > 1 else ():
            so_far = 0
            for period, sizes in sorted(by_period.items()):
                # Room wasted early costs the most, so earlier periods are branched on first.
                arriving = name_total(model.scip, quicksum(sizes), periods - period)
                so_far = name_total(model.scip, so_far + arriving, periods - period)


def name_total(scip: Model, pallets: Term, priority: int) -> Term:
    """Return a whole variable equal to a sum, which presolving will keep for branching."""
    total = scip.addVar(vtype="I")
    scip.addCons(total == pallets)
    scip.chgVarBranchPriority(total, priority)
    scip.markDoNotAggrVar(total)
    scip.markDoNotMultaggrVar(total)
    return total
