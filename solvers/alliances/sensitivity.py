"""How the saving changes when one figure is halved or doubled."""

from dataclasses import replace

from solvers.alliances.problem import AllianceProblem

FACTORS = (0.5, 2.0)


def variable_figures(problem: AllianceProblem) -> list[str]:
    """Those that scaling would change."""
    has_instalments = any(line.instalments for line in problem.lines)
    matters = {
        "order_cost": problem.order_cost > 0,
        "holding_cost": any(line.holding_cost for line in problem.lines),
        "discount_per_unit": problem.discount_per_unit > 0,
        "instalment_rate": problem.instalment_rate > 0 and has_instalments,
    }
    return [figure for figure, varies in matters.items() if varies]


def scaled(problem: AllianceProblem, figure: str, factor: float) -> AllianceProblem:
    if figure == "holding_cost":
        lines = (replace(line, holding_cost=line.holding_cost * factor) for line in problem.lines)
        return replace(problem, lines=tuple(lines))
    return replace(problem, **{figure: getattr(problem, figure) * factor})
