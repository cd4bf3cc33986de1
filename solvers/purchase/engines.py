"""The two ways to a plan: the model of record alone, or as little of it as the limits need."""

from collections.abc import Sequence
from time import monotonic

from solvers.purchase.alone import plan_alone
from solvers.purchase.contested.method import solve_contested
from solvers.purchase.limits import Limit, Plan
from solvers.purchase.needs import Needs
from solvers.purchase.pieces import Answer, Piece, first_answer, narrow, tie_together
from solvers.purchase.search import Effort, search

SMALL = 400
"""With up to this many whole variables under binding limits, the optimum is proven."""


def solve_by_model(
    lines: Sequence[Needs], limits: Sequence[Limit], deadline: float
) -> tuple[Plan, list[Answer]]:
    pieces = tie_together(limits, limits)
    tied = {needs for piece in pieces for needs in piece.lines}
    pieces = [*(Piece((n,)) for n in lines if n.free_slots and n not in tied), *pieces]
    plan = {needs: needs.overrides for needs in lines}
    answers = []
    for position, piece in enumerate(pieces):
        until = _share(deadline, len(pieces) - position) if piece.limits else deadline
        answers.append(_prove(piece, until))
        plan |= answers[-1].plan
    return plan, answers


def solve_by_parts(
    lines: Sequence[Needs], limits: Sequence[Limit], deadline: float
) -> tuple[Plan, list[Answer]]:
    """Plan each line alone, then replan together the lines of each limit that is passed."""
    plan: Plan = {}
    unproven: dict[Needs, Answer] = {}
    for needs in lines:
        pallets = plan_alone(needs)
        if pallets is None:
            answer = _prove(Piece((needs,)), deadline)
            pallets = answer.plan[needs]
            if not all(answer.proven()):
                unproven[needs] = answer
        plan[needs] = pallets
    ideal = {needs: pallets for needs, pallets in plan.items() if needs not in unproven}
    # A line that wants nothing on its own wants nothing under a limit either.
    limits = narrow(limits, (needs for needs in lines if ideal.get(needs) != needs.overrides))
    binding: list[Limit] = []
    answers: dict[Piece, Answer] = {}
    while passed := [limit for limit in limits if not limit.allows(plan)]:
        binding = [limit for limit in limits if limit in binding or limit in passed]
        pieces = tie_together(binding, limits)
        small = sum(piece.whole_variables() for piece in pieces) <= SMALL
        answers = {piece: answers[piece] for piece in pieces if piece in answers}
        for piece in sorted(pieces, key=Piece.whole_variables):
            if piece not in answers:
                until = _share(deadline, len(pieces) - len(answers))
                answers[piece] = solve_contested(piece, ideal, until, prove=small)
                plan |= answers[piece].plan
    tied = {needs for piece in answers for needs in piece.lines}
    return plan, [*answers.values(), *(a for needs, a in unproven.items() if needs not in tied)]


def _prove(piece: Piece, deadline: float) -> Answer:
    answer = first_answer(piece)
    for goal in range(3):
        answer = search(piece, answer, goal, Effort(_share(deadline, 2 if goal < 2 else 1)))
    return answer


def _share(deadline: float, parts: int) -> float:
    """The deadline for the first of several parts, so that a hard one cannot starve the rest."""
    now = monotonic()
    return now + (deadline - now) / parts
