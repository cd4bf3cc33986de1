"""Explains why a shelf cannot be filled, without calling a solver."""

from collections.abc import Iterable, Iterator

from schemas.errors import Problem, count, name_some
from solvers.shelf.problem import Product, ShelfProblem


def conflicts(problem: ShelfProblem) -> list[Problem]:
    """Return the reasons why the limits allow no plan, or an empty list.

    The test is exact, except for the restocking of inherited demand, which only a search can
    settle.
    """
    if stuck := [p for p in problem.products if p.must_list and not problem.allowed_facings(p)]:
        return [
            Problem(
                f"{product.sku} is must_list, but {why_never_listed(problem, product)}.",
                "Ease that limit, or take it off must_list.",
            )
            for product in stuck
        ]
    widths = {branch: class_widths(problem, group) for branch, group in problem.classes.items()}
    if misfits := [branch for branch, possible in widths.items() if not possible]:
        return [_misfit(problem, branch) for branch in misfits]
    if _reachable_sums(widths.values(), problem.columns) >> problem.columns:
        return []
    return [_wrong_width(problem, widths)]


def class_widths(problem: ShelfProblem, products: list[Product]) -> list[int]:
    """Return the numbers of whole columns that a class's products can fill, in ascending order."""
    choices = ([*[0] * (not p.must_list), *problem.allowed_facings(p)] for p in products)
    most = sum(min(product.max_facings, problem.cells) for product in products)
    totals = _reachable_sums(choices, most)
    return [n for n in range(most // problem.shelves + 1) if totals >> n * problem.shelves & 1]


def why_never_listed(problem: ShelfProblem, product: Product) -> str:
    """Explain, as part of a sentence, why a product has no allowed number of facings."""
    if product.min_facings > problem.cells:
        return (
            f"its min_facings of {product.min_facings} is more than the {problem.cells:,} cells "
            "of columns × shelves"
        )
    most = min(product.max_facings, problem.cells)
    limit = "its max_facings" if most == product.max_facings else "all of columns × shelves"
    return (
        f"restocking cannot keep up even at {count(most, 'facing')} ({limit}): "
        f"supply_level {product.supply_level:g} asks for "
        f"{product.supply_level * product.own_demand(most):,.1f} units a day, and "
        f"units_per_facing {product.units_per_facing:g} gives {most * product.units_per_facing:,g}"
    )


def restocking_conflict(problem: ShelfProblem) -> Problem:
    """Explain a shelf that has no `conflicts` and yet no plan: inherited demand is the cause."""
    strained = (
        product.sku
        for product in problem.products
        for facings in problem.allowed_facings(product)[:1]
        if product.spare_supply(facings, problem.max_lift[product.sku]) < 0
    )
    return Problem(
        f"Every way to fill the {count(problem.columns, 'column')} delists products whose demand "
        f"(retained_share) is more than restocking can serve, for one of {name_some(strained)}.",
        "Raise their units_per_facing or max_facings, or lower supply_level or retained_share.",
    )


def class_name(branch: tuple[str, ...]) -> str:
    """Return a class's name as users see it."""
    return " / ".join(branch) or "all products"


def _reachable_sums(choices: Iterable[Iterable[int]], most: int) -> int:
    """Return a bit set in which bit n says that one number from each of the choices can
    sum to n.
    """
    sums, kept = 1, (2 << most) - 1
    for numbers in choices:
        before, sums = sums, 0
        for number in numbers:
            sums |= before << number
        sums &= kept
    return sums


def _misfit(problem: ShelfProblem, branch: tuple[str, ...]) -> Problem:
    musts = name_some(product.sku for product in problem.classes[branch] if product.must_list)
    return Problem(
        f"must_list holds {musts}, but between min_facings and max_facings the class "
        f"{class_name(branch)} cannot fill whole columns of {problem.shelves} shelves.",
        "Widen those limits, shorten tree so that more products share a column, or ease must_list.",
    )


def _wrong_width(problem: ShelfProblem, widths: dict[tuple[str, ...], list[int]]) -> Problem:
    least, most = (sum(possible[end] for possible in widths.values()) for end in (0, -1))
    if least > problem.columns:
        musts = name_some(product.sku for product in problem.products if product.must_list)
        return Problem(
            f"The must_list products ({musts}) need {count(least, 'column')}, and columns is "
            f"{problem.columns}: each needs its min_facings and enough facings for restocking "
            f"(supply_level), and each class of tree takes whole columns of {problem.shelves} "
            "shelves.",
            f"Raise columns to {least}, lower min_facings, shorten tree, or ease must_list.",
        )
    if most < problem.columns:
        return Problem(
            f"The shelf cannot be filled: within max_facings the products fill at most "
            f"{count(most, 'whole column')} of {problem.shelves} shelves, one class of tree to a "
            f"column, and columns is {problem.columns}.{''.join(_left_out(problem))}",
            f"Raise max_facings, {f'lower columns to {most}, ' if most else ''}or add products.",
        )
    sums = _reachable_sums(widths.values(), most)
    fitting = [number for number in range(1, most + 1) if sums >> number & 1]
    nearest = min(fitting, key=lambda number: abs(number - problem.columns))
    return Problem(
        f"The shelf cannot be filled: no choice of facings between min_facings and max_facings "
        f"makes exactly {count(problem.columns, 'column')} of {problem.shelves} shelves, one class "
        f"of tree to a column.{''.join(_left_out(problem))}",
        f"Widen those limits, or set columns to {nearest}.",
    )


def _left_out(problem: ShelfProblem) -> Iterator[str]:
    if never := [p for p in problem.products if not problem.allowed_facings(p)]:
        yield (
            f" {name_some(p.sku for p in never)} cannot be listed at all; for {never[0].sku}, "
            f"{why_never_listed(problem, never[0])}."
        )
