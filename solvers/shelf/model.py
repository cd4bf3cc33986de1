"""The shelf as a mixed-integer programme, with one function for each family of constraints.

It counts columns per class and facings per product, and leaves the cells to `layout`.
"""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from pyscipopt import Expr, Model, Variable, quicksum

from solvers.scip import money_unit, new_model
from solvers.shelf.problem import Product, ShelfProblem


@dataclass(frozen=True)
class ShelfModel:
    """The SCIP model and its variables."""

    scip: Model
    money_unit: float
    """The amount of money that one unit of the objective stands for."""
    columns: dict[tuple[str, ...], Variable]
    """The number of columns of each class."""
    listed: dict[str, Variable]
    """Whether each SKU is on the shelf."""
    facings: dict[str, Variable]
    """The number of facings of each SKU."""
    lift: dict[str, Variable]
    """The lift of each segment, in multiples of `_lift_unit`."""
    chosen: dict[str, dict[int, Variable]] = field(default_factory=dict)
    """By SKU and number of facings, whether the SKU has exactly that many."""
    passed: dict[str, dict[float, Variable]] = field(default_factory=dict)
    """By segment and threshold, whether the lift may exceed that threshold."""


def build_model(problem: ShelfProblem) -> ShelfModel:
    """Build the whole model, which maximises the daily profit."""
    model = declare_variables(problem)
    choose_facings(model, problem)
    fill_columns(model, problem)
    pass_demand_on(model, problem)
    keep_up_restocking(model, problem)
    return model


def declare_variables(problem: ShelfProblem) -> ShelfModel:
    """Create the model with its main variables and no constraints."""
    scip = new_model("shelf")
    scip.setMaximize()
    most_lift = {
        segment: sum(problem.lift[p.sku] for p in products) / _lift_unit(problem, products)
        for segment, products in problem.segments.items()
    }
    return ShelfModel(
        scip,
        money_unit=money_unit(
            max(_money_at_stake(problem, product) for product in problem.products)
        ),
        columns={branch: scip.addVar(vtype="I", ub=problem.columns) for branch in problem.classes},
        listed={p.sku: scip.addVar(vtype="B", lb=int(p.must_list)) for p in problem.products},
        facings={p.sku: scip.addVar(vtype="I", ub=p.max_facings) for p in problem.products},
        lift={segment: scip.addVar(ub=most) for segment, most in most_lift.items()},
    )


def choose_facings(model: ShelfModel, problem: ShelfProblem) -> None:
    """A listed product takes one number of facings, and earns its own margin less holding cost.

    Where profit is concave in facings a blend of two numbers never pays, so the choice can be
    continuous. Only a negative margin needs it binary.
    """
    for product in problem.products:
        chosen = model.chosen[product.sku] = {}
        for facings in problem.allowed_facings(product):
            earned = product.margin * product.own_demand(facings)
            chosen[facings] = model.scip.addVar(
                vtype="B" if product.margin < 0 else "C",
                ub=1,
                obj=(earned - product.holding_cost(facings)) / model.money_unit,
            )
        model.scip.addCons(quicksum(chosen.values()) == model.listed[product.sku])
        total = quicksum(facings * choice for facings, choice in chosen.items())
        model.scip.addCons(total == model.facings[product.sku])


def fill_columns(model: ShelfModel, problem: ShelfProblem) -> None:
    """Each class fills its columns on every shelf. Shelves of equal bonus are counted together."""
    scip, levels = model.scip, Counter(problem.shelf_bonus)
    scip.addCons(quicksum(model.columns.values()) == problem.columns)
    for branch, products in problem.classes.items():
        columns = model.columns[branch]
        cells = {
            (product.sku, bonus): scip.addVar(obj=bonus * product.base_margin / model.money_unit)
            for product in products
            for bonus in levels
        }
        for bonus, shelves in levels.items():
            scip.addCons(quicksum(cells[p.sku, bonus] for p in products) == shelves * columns)
        for product in products:
            own_cells = quicksum(cells[product.sku, bonus] for bonus in levels)
            scip.addCons(own_cells == model.facings[product.sku])
            scip.addCons(model.listed[product.sku] <= columns)


def pass_demand_on(model: ShelfModel, problem: ShelfProblem) -> None:
    """Delisted products raise their segment's lift, and only listed ones earn from it."""
    scip = model.scip
    for segment, products in problem.segments.items():
        lift, unit = model.lift[segment], _lift_unit(problem, products)
        own = {p.sku: problem.lift[p.sku] * (1 - model.listed[p.sku]) for p in products}
        scip.addCons(lift == quicksum(own.values()) / unit)
        for product in products:
            if problem.lift[product.sku] == unit:  # Beside its own, its rivals' lift would vanish.
                rivals = quicksum(term for sku, term in own.items() if sku != product.sku)
                _inherit(model, problem, product, rivals, 1)
            else:
                _inherit(model, problem, product, lift - own[product.sku] / unit, unit)


def _inherit(
    model: ShelfModel, problem: ShelfProblem, product: Product, lift: Expr, unit: float
) -> None:
    scip, listed = model.scip, model.listed[product.sku]
    most = problem.max_lift[product.sku] / unit
    inherited = scip.addVar(obj=product.base_margin * unit / model.money_unit)
    if product.margin >= 0:
        scip.addCons(inherited <= most * listed)
        scip.addCons(inherited <= lift)
    else:
        scip.addCons(inherited >= lift - most * (1 - listed))


def keep_up_restocking(model: ShelfModel, problem: ShelfProblem) -> None:
    """Require enough facings for each product's own and inherited demand.

    Each number of facings can serve the lift only up to a threshold. Once a segment's lift passes a
    threshold, the facings that it belongs to are ruled out. Branching on a threshold settles many
    products at once, which branching on one product's facings would not.
    """
    scip = model.scip
    for segment, products in problem.segments.items():
        lift, unit = model.lift[segment], _lift_unit(problem, products)
        served = {p.sku: _lift_thresholds(problem, p, unit) for p in products}
        steps = sorted({step for own in served.values() for step in own})
        passed = model.passed[segment] = {step: scip.addVar(vtype="B") for step in steps}
        if not steps:
            continue
        for lower, higher in pairwise(steps):
            scip.addCons(passed[higher] <= passed[lower])
        rises = pairwise([*steps, lift.getUbOriginal()])
        scip.addCons(
            lift <= steps[0] + quicksum((top - step) * passed[step] for step, top in rises)
        )
        for sku, own in served.items():
            for step, most in own.items():
                too_few = quicksum(x for facings, x in model.chosen[sku].items() if facings <= most)
                scip.addCons(too_few + passed[step] <= 1)


def add_restocking_cut(model: ShelfModel, sku: str, facings: int, delisted: list[str]) -> None:
    """Require more than `facings` for the SKU whenever all of `delisted` are off the shelf.

    All its coefficients are 1, so solver tolerances cannot let this cut slip.
    """
    too_few = quicksum(x for number, x in model.chosen[sku].items() if number <= facings)
    model.scip.addCons(too_few <= quicksum(model.listed[rival] for rival in delisted))


def _lift_unit(problem: ShelfProblem, segment: list[Product]) -> float:
    """Return the scale of a segment's lift variable: 1, or its largest product's lift if higher."""
    return max(1.0, *(problem.lift[product.sku] for product in segment))


def _lift_thresholds(problem: ShelfProblem, product: Product, unit: float) -> dict[float, int]:
    """Map each lift beyond which restocking falls behind to the most facings that it rules out."""
    most_lift, per_lift = problem.max_lift[product.sku], product.supply_level * product.base_demand
    return {
        round(product.spare_supply(facings) / per_lift / unit, 8): facings
        for facings in problem.allowed_facings(product)
        if product.spare_supply(facings, most_lift) < 0
    }


def _money_at_stake(problem: ShelfProblem, product: Product) -> float:
    """Return roughly the most money that the product can earn or cost in a day."""
    most = max(problem.allowed_facings(product), default=0)
    return abs(product.margin) * product.own_demand(most) + product.holding_cost(most)
