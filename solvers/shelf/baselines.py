"""The rule of thumb that the plan is compared with: space in proportion to sales or margin."""

import heapq
from collections.abc import Mapping, Sequence

from solvers.shelf.feasibility import class_widths
from solvers.shelf.layout import assign_shelves
from solvers.shelf.problem import Product, ShelfProblem
from solvers.shelf.profit import Earnings, earnings


def in_proportion(problem: ShelfProblem, weights: Mapping[str, float]) -> list[Earnings] | None:
    """Return the earnings of a shelf shared out by `weights`, or None if that does not fill it.

    Columns are shared among classes, then cells among their products, within the facing limits. The
    best shelves are assigned as in the plan.
    """
    groups = list(problem.classes.values())
    widths = _apportion(
        problem.columns,
        [sum(max(weights[product.sku], 0) for product in group) for group in groups],
        [class_widths(problem, group) for group in groups],
    )
    if widths is None:
        return None
    facings: dict[str, int] = {}
    bonus = dict.fromkeys(weights, 0.0)
    for group, width in zip(groups, widths, strict=True):
        counts = _share_cells(problem, group, weights, width * problem.shelves)
        if counts is None:
            return None
        facings |= {product.sku: count for product, count in zip(group, counts, strict=True)}
        for share, cells in assign_shelves(problem, group, facings).items():
            for sku, count in cells.items():
                bonus[sku] += share * count
    return earnings(problem, facings, bonus)


def _share_cells(
    problem: ShelfProblem, group: list[Product], weights: Mapping[str, float], cells: int
) -> list[int] | None:
    choices = [[*[0] * (not p.must_list), *problem.allowed_facings(p)] for p in group]
    return _apportion(cells, [max(weights[product.sku], 0) for product in group], choices)


def _apportion(
    total: int, weights: Sequence[float], choices: Sequence[Sequence[int]]
) -> list[int] | None:
    """Share `total` by Sainte-Laguë's method, giving each party one of its ascending `choices`.

    Return None if they do not add up to it exactly.
    """
    steps = [0] * len(choices)
    left = total - sum(own[0] for own in choices)

    def claim(party: int) -> tuple[float, int, int]:
        held, wanted = choices[party][steps[party] : steps[party] + 2]
        return -weights[party] / (held + wanted), held, party

    claims = sorted(claim(party) for party, own in enumerate(choices) if len(own) > 1)
    while left > 0 and claims:
        _, held, party = heapq.heappop(claims)
        if (more := choices[party][steps[party] + 1] - held) <= left:
            left -= more
            steps[party] += 1
            if steps[party] + 1 < len(choices[party]):
                heapq.heappush(claims, claim(party))
    return None if left else [own[step] for own, step in zip(choices, steps, strict=True)]
