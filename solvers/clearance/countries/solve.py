"""Solves Model I with the chosen engine, and shares the time limit among the steps."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from time import monotonic

import numpy as np

from schemas.clearance.settings import ClearanceOptions
from solvers.clearance.countries.allocation import best_shipments
from solvers.clearance.countries.heuristics import HEURISTICS, step_down
from solvers.clearance.countries.lagrangian.relaxation import Relaxation, can_list_paths
from solvers.clearance.countries.lagrangian.subproblem import solve_subproblems
from solvers.clearance.countries.leftover_limits import RelaxedLimits, missed_limits, relax_limits
from solvers.clearance.countries.path_cuts import cuts_pay_off
from solvers.clearance.countries.problem import (
    CountryPlan,
    CountryProblem,
    SearchState,
    widest_bounds,
)
from solvers.clearance.countries.profit import evaluate, meets_limits, raise_needless_markdowns
from solvers.clearance.countries.scip_search import search_with_scip
from solvers.solution import Quality

SMALL_PROBLEM_VARIABLES = 600
"""A problem with no more integer variables than this is solved to the optimum."""
_FEW_BRANCHES = 50


@dataclass(frozen=True)
class CountryResult:
    """The chosen plan, its quality, and the other engines' plans to compare it with."""

    plan: CountryPlan
    quality: Quality
    """The objective and bound are profits. The gap is measured on the gain."""
    alternatives: Mapping[str, CountryPlan]
    """The plans `optimised`, `balance` and `greedy`. One of them is `plan`."""
    warnings: tuple[str, ...]


def solve_countries(problem: CountryProblem, options: ClearanceOptions) -> CountryResult:
    """Compute the optimised plan and both heuristic ones, and choose by `options.engine`."""
    deadline = monotonic() + options.time_limit_seconds
    integer_variables = problem.cap.size + problem.periods * int((problem.top_step + 1).sum())
    max_gap = 0.0 if integer_variables <= SMALL_PROBLEM_VARIABLES else options.max_gap
    plans = {name: rule(problem) for name, rule in HEURISTICS.items()}
    feasible = _feasible_limits(problem, _share_of_time(deadline, 3))
    eased, search = (
        feasible.problem,
        _optimise(feasible, options.engine == "scip", max_gap, deadline),
    )
    for plan in plans.values():
        if meets_limits(eased, plan):
            search = search.improved(evaluate(eased, plan.units, plan.steps))
    plans = {"optimised": raise_needless_markdowns(eased, search.plan), **plans}

    by_rule = options.engine in HEURISTICS
    plan = plans[options.engine if by_rule else "optimised"]
    gap = SearchState(plan, search.bound).gap
    proven = gap == 0 and feasible.proven and meets_limits(eased, plan)
    profit = problem.total_salvage_value + plan.gain
    bound = problem.total_salvage_value + search.bound if gap else profit
    reason = "the caps and the demand allow no better"
    if by_rule:
        reason = f'the engine "{options.engine}" does not aim for it'
    elif not feasible.proven:
        reason = "no nearer plan was found within time_limit_seconds"
    warnings = missed_limits(problem, plan, reason)
    if gap > max_gap and not by_rule:
        warnings.append(
            f"The search ended with a gap of {gap:.3%}; a longer time_limit_seconds may narrow it."
        )
    quality = Quality("optimal" if proven else "feasible", profit, bound, gap)
    return CountryResult(plan, quality, plans, tuple(warnings))


def _feasible_limits(problem: CountryProblem, deadline: float) -> RelaxedLimits:
    """Drop countries whose caps cannot reach the minimum, and relax unreachable leftover limits."""
    too_small = problem.cap.sum(axis=1, keepdims=True) < problem.min_country_units
    return relax_limits(replace(problem, cap=np.where(too_small, 0, problem.cap)), deadline)


def _optimise(
    feasible: RelaxedLimits, scip_only: bool, max_gap: float, deadline: float
) -> SearchState:
    """Solve the groups apart, and then together if the side limits make that necessary."""
    problem = feasible.problem
    search = SearchState(feasible.plan, _trivial_bound(problem))
    if scip_only:
        return search_with_scip(problem, search, max_gap, deadline)
    limited = problem.has_side_limits
    apart = _solve_groups_apart(
        problem, max_gap, _share_of_time(deadline, 2) if limited else deadline
    )
    if meets_limits(problem, apart.plan):
        search = search.improved(apart.plan, apart.bound)
    if limited and search.gap > max_gap:
        search = _solve_together(problem, search.improved(bound=apart.bound), max_gap, deadline)
    return search


def _solve_groups_apart(problem: CountryProblem, max_gap: float, deadline: float) -> SearchState:
    """Solve each group as its own problem, ignoring the side limits that link them."""
    groups = problem.groups
    parts = [problem.group_subproblem(group) for group in groups]
    searches = [SearchState(best_shipments(p, step_down(p))[0], _trivial_bound(p)) for p in parts]

    def joined() -> SearchState:
        order = np.argsort(np.concatenate(groups))
        units = np.concatenate([search.plan.units for search in searches], axis=1)[:, order]
        steps = np.concatenate([search.plan.steps for search in searches], axis=1)[:, order]
        return SearchState(
            evaluate(problem, units, steps), sum(search.bound for search in searches)
        )

    def unfinished(candidates: Iterable[int], until: float) -> Iterator[tuple[int, float]]:
        """Yield the groups furthest from their bound, each with a deadline, while that can help."""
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
            yield at, _share_of_time(until, len(wide) - done)

    # Among many groups an equal share is so short that a mere pause of the machine would end it.
    relaxed, reserved = {}, (deadline - monotonic()) / len(parts) / 2
    for at, part in enumerate(parts):
        if can_list_paths(part):
            relaxed[at] = Relaxation(part, searches[at].plan)
            left = len(parts) - at
            share = max(_share_of_time(deadline, left), deadline - (left - 1) * reserved)
            searches[at] = relaxed[at].tighten(searches[at], max_gap, share)
    for at, share in unfinished(relaxed, _share_of_time(deadline, 2)):
        searches[at] = relaxed[at].branch(searches[at], max_gap, share)
    for at, share in unfinished(range(len(parts)), deadline):
        searches[at] = search_with_scip(parts[at], searches[at], max_gap, share)
    return joined()


def _solve_together(
    problem: CountryProblem, search: SearchState, max_gap: float, deadline: float
) -> SearchState:
    """Solve all groups as one problem under the side limits."""
    if can_list_paths(problem):
        relaxed = Relaxation(problem, search.plan)
        search = relaxed.tighten(search, max_gap, _share_of_time(deadline, 2))
        search = search.improved(_repriced(problem, search.plan))
        if not max_gap and cuts_pay_off(problem):  # SCIP is then the quicker way to a proof.
            search = relaxed.branch(search, max_gap, _share_of_time(deadline, 2), _FEW_BRANCHES)
        else:
            search = _search_near_mix(problem, relaxed, search, max_gap, deadline)
    if search.gap > max_gap and monotonic() < deadline:
        search = search_with_scip(problem, search, max_gap, deadline)
    return search


def _search_near_mix(
    problem: CountryProblem,
    relaxed: Relaxation,
    search: SearchState,
    max_gap: float,
    deadline: float,
) -> SearchState:
    """Branch, and then let SCIP choose among the prices that the relaxation favoured."""
    candidate_steps = relaxed.steps_in_mix()
    search = relaxed.branch(search, max_gap, _share_of_time(deadline, 2))
    if search.gap <= max_gap:
        return search
    candidate_steps |= np.eye(candidate_steps.shape[3], dtype=bool)[search.plan.steps]
    search = search_with_scip(
        problem, search, max_gap, _share_of_time(deadline, 2), candidate_steps
    )
    return search.improved(_repriced(problem, search.plan))


def _repriced(problem: CountryProblem, plan: CountryPlan) -> CountryPlan | None:
    """Return the same shipments at their best prices, or None if that misses a side limit."""
    delivered = replace(problem, stock=problem.stock + plan.units, cap=0 * problem.cap)
    steps = solve_subproblems(delivered, widest_bounds(problem), problem.shipping_cost).steps
    repriced = evaluate(problem, plan.units, steps)
    return repriced if meets_limits(problem, repriced) else None


def _trivial_bound(problem: CountryProblem) -> float:
    """Return an upper bound on the gain: every unit sells at its regular price."""
    margin = np.maximum(problem.regular_price - problem.salvage_price, 0)
    return float((margin * (problem.stock + problem.cap)).sum())


def _share_of_time(deadline: float, parts: int) -> float:
    """Return the deadline that gives a step one of `parts` equal shares of the time left."""
    now = monotonic()
    return now + (deadline - now) / parts
