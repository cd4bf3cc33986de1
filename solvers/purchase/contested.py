"""Planning lines that compete for a limit."""

from solvers.purchase.limits import Plan
from solvers.purchase.pieces import Answer, Piece, first_answer
from solvers.purchase.search import Effort, search


def solve_contested(piece: Piece, ideal: Plan, deadline: float, *, prove: bool) -> Answer:
    answer = first_answer(piece)
    effort = Effort(deadline) if prove else Effort(deadline, gap=0.005, nodes=20)
    for goal in range(3):
        never_out = piece.lines if answer.goals.lost <= first_answer(piece).bounds.lost else ()
        answer = search(piece, answer, goal, effort, never_out)
    return answer
