"""Model I's engines."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from time import monotonic

import numpy as np

from schemas.clearance.settings import ClearanceOptions
from solvers.clearance.countries.earnings import evaluate, meets_limits, raise_idle_prices
from solvers.clearance.countries.exact import search_with_scip
from solvers.clearance.countries.heuristics import HEURISTICS, step_down
from solvers.clearance.countries.limits import Reach, missed_limits, within_reach
from solvers.clearance.countries.path_cuts import worth_cutting
from solvers.clearance.countries.paths import best_replies
from solvers.clearance.countries.problem import CountryPlan, CountryProblem, Search
from solvers.clearance.countries.relaxation import Relaxation, can_list_paths
from solvers.clearance.countries.shipping import ship_for
from solvers.clearance.countries.window import full_window
from solvers.solution import Quality

SMALL = 600
"""A problem with no more whole variables than this is solved to the optimum."""
_FEW_BRANCHES = 50


@dataclass(frozen=True)
class CountryResult:
    plan: CountryPlan
    quality: Quality
    """The objective and bound are profits. The gap is measured on the gain."""
    alternatives: Mapping[str, CountryPlan]
    """The plans `optimised`, `balance` and `greedy`. One of them is `plan`."""
    warnings: tuple[str, ...]


def solve_countries(problem: CountryProblem, options: ClearanceOptions) -> CountryResult:
    deadline = monotonic() + options.time_limit_seconds
    whole_variables = problem.cap.size + problem.periods * int((problem.top_step + 1).sum())
    max_gap = 0.0 if whole_variables <= SMALL else options.max_gap
    plans = {name: rule(problem) for name, rule in HEURISTICS.items()}
    reach = _ease_limits(problem, _part_way(deadline, 3))
    eased, search = reach.problem, _optimise(reach, options.engine == "scip", max_gap, deadline)
    for plan in plans.values():
        if meets_limits(eased, plan):
            search = search.improved(evaluate(eased, plan.units, plan.steps))
    plans = {"optimised": raise_idle_prices(eased, search.plan), **plans}

    by_rule = options.engine in HEURISTICS
    plan = plans[options.engine if by_rule else "optimised"]
    gap = Search(plan, search.bound).gap
    proven = gap == 0 and reach.proven and meets_limits(eased, plan)
    profit = problem.salvage_of_all + plan.gain
    bound = problem.salvage_of_all + search.bound if gap else profit
    reason = "the caps and the demand allow no better"
    if by_rule:
        reason = f'the engine "{options.engine}" does not aim for it'
    elif not reach.proven:
        reason = "no nearer plan was found within time_limit_seconds"
    warnings = missed_limits(problem, plan, reason)
    if gap > max_gap and not by_rule:
        warnings.append(
            f"The search ended with a gap of {gap:.3%}; a longer time_limit_seconds may narrow it."
        )
    quality = Quality("optimal" if proven else "feasible", profit, bound, gap)
    return CountryResult(plan, quality, plans, tuple(warnings))


def _ease_limits(problem: CountryProblem, deadline: float) -> Reach:
    too_small = problem.cap.sum(axis=1, keepdims=True) < problem.min_country_units
    return within_reach(replace(problem, cap=np.where(too_small, 0, problem.cap)), deadline)


def _optimise(reach: Reach, scip_only: bool, max_gap: float, deadline: float) -> Search:
    problem = reach.problem
    search = Search(reach.plan, _all_at_full_price(problem))
    if scip_only:
        return search_with_scip(problem, search, max_gap, deadline)
    limited = problem.has_side_limits
    apart = _solve_groups_apart(problem, max_gap, _part_way(deadline, 2) if limited else deadline)
    if meets_limits(problem, apart.plan):
        search = search.improved(apart.plan, apart.bound)
    if limited and search.gap > max_gap:
        search = _solve_together(problem, search.improved(bound=apart.bound), max_gap, deadline)
    return search


def _solve_groups_apart(problem: CountryProblem, max_gap: float, deadline: float) -> Search:
    """Without side limits, groups have nothing in common."""
    groups = problem.groups
    parts = [problem.group_alone(group) for group in groups]
    searches = [Search(ship_for(p, step_down(p))[0], _all_at_full_price(p)) for p in parts]

    def joined() -> Search:
        order = np.argsort(np.concatenate(groups))
        units = np.concatenate([search.plan.units for search in searches], axis=1)[:, order]
        steps = np.concatenate([search.plan.steps for search in searches], axis=1)[:, order]
        return Search(evaluate(problem, units, steps), sum(search.bound for search in searches))

    def unfinished(candidates: Iterable[int], until: float) -> Iterator[tuple[int, float]]:
        """While it can help: the groups furthest from their bound, and their deadlines."""
        wide = [at for at in candidates if searches[at].gap > max_gap]
        wide.sort(key=lambda at: searches[at].plan.gain - searches[at].bound)
        for done, at in enumerate(wide):
            whole = joined()
            if (
                whole.gap <= max_gap
                or not meets_limits(problem, whole.plan)
                or monotonic() >= until
            ):
                return
            yield at, _part_way(until, len(wide) - done)

    # Among many groups an equal share is so short that a mere pause of the machine would end it.
    relaxed, reserved = {}, (deadline - monotonic()) / len(parts) / 2
    for at, part in enumerate(parts):
        if can_list_paths(part):
            relaxed[at] = Relaxation(part, searches[at].plan)
            left = len(parts) - at
            share = max(_part_way(deadline, left), deadline - (left - 1) * reserved)
            searches[at] = relaxed[at].tighten(searches[at], max_gap, share)
    for at, share in unfinished(relaxed, _part_way(deadline, 2)):
        searches[at] = relaxed[at].branch(searches[at], max_gap, share)
    for at, share in unfinished(range(len(parts)), deadline):
        searches[at] = search_with_scip(parts[at], searches[at], max_gap, share)
    return joined()


def _solve_together(
    problem: CountryProblem, search: Search, max_gap: float, deadline: float
) -> Search:
    if can_list_paths(problem):
        relaxed = Relaxation(problem, search.plan)
        search = relaxed.tighten(search, max_gap, _part_way(deadline, 2))
        search = search.improved(_repriced(problem, search.plan))
        if not max_gap and worth_cutting(problem):  # SCIP is then the quicker way to a proof.
            search = relaxed.branch(search, max_gap, _part_way(deadline, 2), _FEW_BRANCHES)
        else:
            search = _search_near_mix(problem, relaxed, search, max_gap, deadline)
    if search.gap > max_gap and monotonic() < deadline:
        search = search_with_scip(problem, search, max_gap, deadline)
    return search


def _search_near_mix(
    problem: CountryProblem, relaxed: Relaxation, search: Search, max_gap: float, deadline: float
) -> Search:
    """Branch, and then let SCIP choose among the prices that the relaxation favoured."""
    menu = relaxed.promising_prices()
    search = relaxed.branch(search, max_gap, _part_way(deadline, 2))
    if search.gap <= max_gap:
        return search
    menu |= np.eye(menu.shape[3], dtype=bool)[search.plan.steps]
    search = search_with_scip(problem, search, max_gap, _part_way(deadline, 2), menu)
    return search.improved(_repriced(problem, search.plan))


def _repriced(problem: CountryProblem, plan: CountryPlan) -> CountryPlan | None:
    """The best prices for these shipments, if they keep the limits."""
    delivered = replace(problem, stock=problem.stock + plan.units, cap=0 * problem.cap)
    steps = best_replies(delivered, full_window(problem), problem.shipping_cost).steps
    repriced = evaluate(problem, plan.units, steps)
    return repriced if meets_limits(problem, repriced) else None


def _all_at_full_price(problem: CountryProblem) -> float:
    """A first bound on the gain."""
    margin = np.maximum(problem.regular_price - problem.salvage_price, 0)
    return float((margin * (problem.stock + problem.cap)).sum())


def _part_way(deadline: float, parts: int) -> float:
    """The end of the first of equal parts of the time left."""
    now = monotonic()
    return now + (deadline - now) / parts
