"""From a purchase problem to its result."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations
from math import fsum, inf
from time import monotonic
from typing import Literal

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from solvers.purchase.bounds import pooled_bounds
from solvers.purchase.feasibility import keeps_the_rules
from solvers.purchase.goals import Goals, expected_cost, score, score_lines
from solvers.purchase.horizon.search import Answer, search, share_time
from solvers.purchase.inventory import project_plan, within
from solvers.purchase.lot_sizing import plan_alone
from solvers.purchase.problem import (
    FREE,
    NO_TERMS,
    NOISE,
    Flags,
    Floats,
    Integers,
    Plan,
    PurchaseProblem,
    PurchaseResult,
)
from solvers.purchase.resources import ResourceUse
from solvers.purchase.rolling.plan import RollingPlan, plan_by_period
from solvers.purchase.rolling.weights import LONG_TURN, curve_weight
from solvers.solution import Quality, gap_between

SMALL = 500
"""If the lines that compete have up to this many free slots, SCIP searches their whole horizon."""
SMALL_WITH_TERMS = 60
"""A group with terms in money is much harder, so it may have only this many."""
NODES = 500
"""How far SCIP searches each goal. A count, unlike the clock, gives the same plan each time."""


def solve(
    problem: PurchaseProblem,
    *,
    engine: Literal["auto", "scip"] = "auto",
    time_limit_seconds: float = 60,
) -> PurchaseResult:
    """Return the best plan found. There always is one, however short the time or tight a term."""
    deadline, all_in_scip = monotonic() + time_limit_seconds, engine == "scip"
    alone, proven = plan_alone(problem)
    plan, competes, binding, rolled = _plan_competing_lines(
        problem, alone, ~proven, share_time(deadline, 2), all_in_scip
    )
    if problem.target == "cover":
        ideal = score_lines(problem, alone) if competes.any() else np.zeros((3, len(proven)))
        ideal = np.where(proven, ideal, np.array([[0.0], [0.0], [-inf]]))
        plan, answers = _improve(problem, plan, competes, binding, ideal, deadline, all_in_scip)
        goals = score(problem, plan)
        quality = _judge(goals.shortfall, answers)
    else:
        goals, cost = score(problem, plan), expected_cost(problem, plan)
        bound = cost - rolled.todays_excess / curve_weight(problem.part(competes))
        quality = Quality.of(cost, max(bound, 0.0), 1e-9)
    excess = rolled.todays_excess * (quality.status != "optimal")
    return PurchaseResult(plan, quality, goals.lost, goals.money, rolled.todays_cost, excess)


def combine(
    problem: PurchaseProblem, parts: Iterable[tuple[Flags, PurchaseResult]]
) -> PurchaseResult:
    """Return one result from those of parts that share nothing, each with the lines it chose."""
    plan, results = problem.overrides.copy(), []
    for chosen, result in parts:
        plan[chosen[problem.slot_line]] = result.plan
        results.append(result)
    return PurchaseResult(
        plan,
        Quality.total(each.quality for each in results),
        fsum(each.weighted_lost for each in results),
        fsum(each.money for each in results),
        fsum(each.todays_cost for each in results),
        fsum(each.todays_excess for each in results),
    )


def stated_quality(problem: PurchaseProblem, result: PurchaseResult) -> Quality:
    """Return the quality to publish, whose gap is today's where there are terms in money.

    The bound on the shortfall knows nothing of those terms, so its gap would say nothing.
    """
    has_terms = problem.target == "cover" and problem.lines.priced.any()
    return replace(result.quality, gap=result.todays_gap) if has_terms else result.quality


def _plan_competing_lines(
    problem: PurchaseProblem, alone: Plan, unsettled: Flags, deadline: float, all_in_scip: bool
) -> tuple[Plan, Flags, Flags, RollingPlan]:
    """Replan the lines that have terms, or share a resource that is passed, period by period.

    Return the plan, those lines, the resources that bind, and what was found for today's order.
    """
    plan, competes = alone.copy(), unsettled.copy()
    binding, rolled = np.zeros(len(problem.resources), bool), RollingPlan(alone, 0.0, 0.0)
    passed = _passed(problem, np.where(unsettled[problem.slot_line], problem.overrides, alone))
    if np.count_nonzero(unsettled[problem.slot_line]) > SMALL:
        # Planning many lines twice would cost more than leaving the others alone could gain.
        binding[:] = [
            unsettled[problem.offers.line[each.offers]].any() for each in problem.resources
        ]
    while True:
        binding[passed] = True
        for number in np.flatnonzero(binding):
            competes[problem.offers.line[problem.resources[number].offers]] = True
        if competes.any():
            # The part keeps every resource, so one that it shares with other lines can be passed.
            rolled = plan_by_period(_part(problem, competes), deadline, all_in_scip=all_in_scip)
            plan[competes[problem.slot_line]] = rolled.plan
        if not competes.any() or not len(passed := _passed(problem, plan)):
            return plan, competes, binding, rolled
        assert not binding[passed].all(), "Planning by period keeps a resource that it has whole."


def _passed(problem: PurchaseProblem, plan: Plan) -> Integers:
    return ResourceUse(problem).passed(plan) if problem.resources else np.zeros(0, np.int64)


def _part(problem: PurchaseProblem, chosen: Flags) -> PurchaseProblem:
    """Return the chosen lines' problem, without copying it if that is the whole."""
    return problem if chosen.all() else problem.part(chosen)


def _improve(
    problem: PurchaseProblem,
    plan: Plan,
    competes: Flags,
    binding: Flags,
    ideal: Floats,
    deadline: float,
    all_in_scip: bool,
) -> tuple[Plan, list[Answer]]:
    """Search the whole horizon of each small group of competing lines, and bound the others.

    `ideal` holds each line's goals when it is alone, by goal and line.
    """
    free = np.bincount(problem.slot_line[problem.slots.fixed == FREE], minlength=len(competes))
    if not (all_in_scip or free[competes].sum() <= SMALL):
        part = _part(problem, competes)
        return plan, [_first_answer(part, plan[competes[problem.slot_line]], ideal[:, competes])]
    binding, answers = binding.copy(), []
    best = plan.copy()
    groups = list(_groups(problem, competes, binding))
    for done, lines in enumerate(groups):
        part, own = _with_only(problem, binding).part(lines), lines[problem.slot_line]
        answer = _first_answer(part, plan[own], ideal[:, lines])
        has_terms = part.lines.priced.any()
        if all_in_scip or not has_terms or free[lines].sum() <= SMALL_WITH_TERMS:
            until = share_time(deadline, len(groups) - done)
            first, answer = answer, search(part, answer, until, None if all_in_scip else NODES)
            if _only_loses_sooner(part, answer, first):
                answer = replace(first, bounds=Goals(*map(min, answer.bounds, first.goals)))
            answer = replace(answer, plan=_order_early(part, answer.plan))
        best[own] = answer.plan
        answers.append(answer)
    if not groups or not len(passed := _passed(problem, best)):
        return best, answers
    # The groups went without the resources that did not bind, and now one of those does.
    binding[passed], competes = True, competes.copy()
    for number in passed:
        competes[problem.offers.line[problem.resources[number].offers]] = True
    return _improve(problem, plan, competes, binding, ideal, deadline, all_in_scip)


def _only_loses_sooner(problem: PurchaseProblem, answer: Answer, other: Answer) -> bool:
    """Say whether a plan loses as many sales as another, but more before a distant next delivery.

    The goals do not mind when a sale is lost, so they may leave one line empty for a whole order
    cycle to raise another's cover. A buyer minds, since only the later loss can still be avoided.
    """
    if answer.goals.lost < other.goals.lost - 10 * NOISE:
        return False
    slots, lines = problem.slots, problem.lines
    today = np.flatnonzero((slots.placed == 0) & (slots.fixed == FREE))
    line, stop = problem.slot_line[today], problem.next_own_arrival[today]
    is_long = (stop - slots.arrives[today] >= LONG_TURN) & (stop < lines.stop[line])
    turn = within(slots.arrives[today], stop, problem.periods) * is_long[:, None]
    lost, others = (project_plan(problem, each.plan).lost[line] for each in (answer, other))
    return bool(np.sum((lost - others) * turn * lines.priority[line, None]) > 10 * NOISE)


def _with_only(problem: PurchaseProblem, binding: Flags) -> PurchaseProblem:
    """Return the problem without the resources that do not bind. Minimum fills always do."""
    kept = binding.copy()
    kept[[number for vehicle in problem.vehicles for number in vehicle.resources]] = True
    resources = (
        each if keep else replace(each, offers=each.offers[:0], use=each.use[:0])
        for each, keep in zip(problem.resources, kept, strict=True)
    )
    return replace(problem, resources=tuple(resources))


def _groups(problem: PurchaseProblem, competes: Flags, binding: Flags) -> Iterator[Flags]:
    """Yield the sets of competing lines that resources and suppliers' terms tie together."""
    if not competes.any():
        return
    offers = problem.offers
    ties = [offers.line[each.offers] for each in _with_only(problem, binding).resources]
    ties += [offers.line[offers.terms == row] for row in np.unique(offers.terms) if row != NO_TERMS]
    none: Integers = np.zeros(0, np.int64)
    ends = [
        np.concatenate([none, *(tie[cut] for tie in ties)]) for cut in (slice(1, None), slice(-1))
    ]
    links = coo_array((np.ones(len(ends[0])), (ends[0], ends[1])), (len(competes),) * 2)
    _, group = connected_components(links, directed=False)
    for number in np.unique(group[competes]):
        yield group == number


def _first_answer(part: PurchaseProblem, plan: Plan, ideal: Floats) -> Answer:
    """Bound a plan. Lines that do as well as they could alone on a goal bound the next one too."""
    goals, (lost, shortfall, money) = score(part, plan), ideal.sum(axis=1).tolist()
    pooled_lost, pooled_shortfall = pooled_bounds(part, goals.lost)
    alone = Answer(plan, goals, Goals(lost, shortfall, money))
    shortfall = max(pooled_shortfall, shortfall if alone.proven(0) else 0.0)
    money = money if alone.proven(0) and alone.proven(1) else -inf
    bounds = Goals(max(lost, pooled_lost), shortfall, money)
    return Answer(plan, goals, Goals(*map(min, bounds, goals)))


def _order_early(problem: PurchaseProblem, plan: Plan) -> Plan:
    """Of an offer's slots that arrive together, let the earliest take all that it can."""
    slots, free = problem.slots, np.flatnonzero(problem.slots.fixed == FREE)
    together = np.flatnonzero(np.diff(slots.offer[free] * problem.periods + slots.arrives[free]))
    pairs = [pair for own in np.split(free, together + 1) for pair in combinations(own.tolist(), 2)]
    moved = bool(pairs)
    while moved:  # A move frees money in the later period, which another line may be waiting for.
        moved, goals = False, score(problem, plan)
        for early, late in pairs:
            size = int(plan[late])
            while size:
                trial = plan.copy()
                trial[early] += size
                trial[late] -= size
                if keeps_the_rules(problem, trial) and not goals.beats(score(problem, trial)):
                    plan, moved = trial, True
                    break
                size //= 2
    return plan


def _judge(shortfall: float, answers: list[Answer]) -> Quality:
    """Lines outside every answer have their own best plan, so they add nothing to the gap."""
    doubt = fsum(a.goals.shortfall - a.bounds.shortfall for a in answers if not a.proven(1))
    proven = all(answer.proven(goal) for answer in answers for goal in range(3))
    bound = max(shortfall - doubt, 0.0)
    return Quality(
        "optimal" if proven else "feasible", shortfall, bound, gap_between(shortfall, bound)
    )
