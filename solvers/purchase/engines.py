"""The two ways to a plan: the model of record alone, or as little of it as the limits need."""

from collections.abc import Sequence

from solvers.purchase.alone import plan_alone
from solvers.purchase.contested.method import solve_contested
from solvers.purchase.limits import Limit, Plan
from solvers.purchase.needs import Needs
from solvers.purchase.pieces import Answer, Piece, first_answer, narrow, score_plan, tie_together
from solvers.purchase.search import search, share_time

SMALL = 500
"""A problem with up to this many whole variables is searched until its optimum is proven."""
SMALL_PIECE = 100
SHORT_SEARCH = 100
"""The nodes that SCIP spends on each goal of a small part of a larger problem."""


def solve_by_model(
    lines: Sequence[Needs], limits: Sequence[Limit], deadline: float
) -> tuple[Plan, list[Answer]]:
    """Give every line to SCIP. Where it ends without proof, the fast plan may stand in."""
    pieces = tie_together(limits, limits)
    tied = {needs for piece in pieces for needs in piece.lines}
    pieces = [*(Piece((n,)) for n in lines if n.free_slots and n not in tied), *pieces]
    plan = {needs: needs.overrides for needs in lines}
    answers = []
    for position, piece in enumerate(pieces):
        until = share_time(deadline, len(pieces) - position if piece.limits else 4)
        answer = search(piece, first_answer(piece), share_time(until, 2))
        own_plan, own_answers = answer.plan, [answer]
        if not all(answer.proven()):
            fast_plan, fast_answers = solve_by_parts(piece.lines, piece.limits, until)
            if not answer.goals.beats(score_plan(fast_plan)):
                own_plan, own_answers = fast_plan, fast_answers
        plan |= own_plan
        answers += own_answers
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
            alone = Piece((needs,))
            answer = search(alone, first_answer(alone), share_time(deadline, 4))
            pallets = answer.plan[needs]
            if not all(answer.proven()):
                unproven[needs] = answer
        plan[needs] = pallets
    ideal = {needs: pallets for needs, pallets in plan.items() if needs not in unproven}
    # A line that wants nothing on its own wants nothing under a limit either.
    limits = narrow(limits, (needs for needs in lines if ideal.get(needs) != needs.overrides))
    whole_variables = Piece(tuple(lines)).whole_variables()
    binding: list[Limit] = []
    answers: dict[Piece, Answer] = {}
    while passed := [one for one in limits if one not in binding and not one.allows(plan)]:
        binding = [limit for limit in limits if limit in binding or limit in passed]
        pieces = tie_together(binding, limits)
        contested = sum(piece.whole_variables() for piece in pieces)
        answers = {piece: answers[piece] for piece in pieces if piece in answers}
        for piece in sorted(pieces, key=Piece.whole_variables):
            if piece not in answers:
                until = share_time(deadline, len(pieces) - len(answers))
                nodes = _nodes_for(whole_variables, contested, piece.whole_variables())
                answers[piece] = solve_contested(piece, ideal, until, nodes)
                plan |= answers[piece].plan
    tied = {needs for piece in answers for needs in piece.lines}
    return plan, [*answers.values(), *(a for needs, a in unproven.items() if needs not in tied)]


def _nodes_for(in_problem: int, contested: int, in_piece: int) -> int | None:
    """How far SCIP searches a piece, from counts of whole variables and never from the clock."""
    if in_problem <= SMALL:
        return None
    return SHORT_SEARCH if contested <= SMALL or in_piece <= SMALL_PIECE else 0
