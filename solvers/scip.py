"""Running SCIP and reading how it ended, for every plan.

Its tolerances are relative, so a large rule can slip. Callers therefore round the decisions, judge
the plan in their own arithmetic, and take only the bound from here.
"""

import logging
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from math import frexp, inf, ldexp
from threading import Event
from time import monotonic
from typing import Literal

from pyscipopt import Model
from pyscipopt.scip import LP, PY_SCIP_LPPARAM, PY_SCIP_PARAMSETTING, Solution

FAST, OFF = PY_SCIP_PARAMSETTING.FAST, PY_SCIP_PARAMSETTING.OFF

abandoned = Event()
"""While it is set, every search ends as if by Ctrl-C, which only the main thread hears."""

Status = Literal["optimal", "infeasible", "out of time", "stopped", "failed"]

_STATUSES: dict[str, Status] = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "inforunbd": "infeasible",  # No model here is unbounded.
    "timelimit": "out of time",
}
_LONGEST_SECONDS = 1e9
_POLL_SECONDS = 0.05

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Ending:
    status: Status
    """It is "stopped" at any other limit, and "failed" if the numbers defeated SCIP."""
    bound: float
    """No solution is better. It is infinite, on the hopeful side, if nothing is proven."""
    maximising: bool = False

    def bound_given(self, value: float, noise: float = 1e-4) -> float:
        """The bound, now that the best plan's true value is known.

        Within SCIP's tolerance of the optimum, it is that value. A plan that passes the bound by
        more shows that the numbers misled SCIP, and then nothing is proven.
        """
        sign = 1 if self.maximising else -1
        room, tolerance = sign * (self.bound - value), noise + 1e-6 * abs(value)
        if room < -tolerance:
            return sign * inf
        return value if room <= tolerance * (self.status == "optimal") else self.bound


def new_model(name: str) -> Model:
    scip = Model(name)
    scip.hideOutput()
    # SCIP's own handler swallows Ctrl-C, and stays in place for good if two searches overlap.
    scip.setParam("misc/catchctrlc", False)
    return scip


def money_unit(size: float) -> float:
    """What to count an objective of about this size in: a power of two, so no digit is lost.

    SCIP takes 1e20 for infinity, and differences below 1e-7 for none.
    """
    return 1.0 if not size or 1 <= abs(size) <= 1e9 else ldexp(1.0, frexp(size)[1] - 17)


def offer_start(scip: Model, solution: Solution) -> None:
    """SCIP would drop a start that breaks a rule without a word."""
    if scip.checkSol(solution, printreason=False, original=True):
        scip.addSol(solution)
    else:
        _log.debug("The start of %s breaks a rule, so SCIP goes without.", scip.getProbName())


def optimise(scip: Model, deadline: float, *, gap: float = 0.0, nodes: int | None = None) -> Ending:
    """Search, or go on searching, until the `time.monotonic` deadline, the gap or the nodes.

    SCIP divides its gap by the smaller of objective and bound, so it is never below `Quality.gap`.
    """
    # Its clock and its count of nodes run on from an earlier call, and restarts reset "nodes".
    seconds = scip.getSolvingTime() + _seconds_until(deadline)
    limit = -1 if nodes is None else nodes
    scip.setParams({"limits/time": seconds, "limits/gap": gap, "limits/totalnodes": limit})
    error = _search(scip)
    word = "error" if error else scip.getStatus()
    status = _STATUSES.get(word, "stopped" if word.endswith("limit") else "failed")
    if status == "failed":
        _log.debug("The search of %s failed: %s", scip.getProbName(), error or word)
    maximising = scip.getObjectiveSense() == "maximize"
    if status in ("infeasible", "failed") or scip.isInfinity(abs(scip.getDualbound())):
        return Ending(status, inf if maximising else -inf, maximising)
    return Ending(status, scip.getDualbound(), maximising)


def solve_lp(lp: LP, deadline: float = inf, *, dual: bool = True) -> float | None:
    """The optimum, or None if there is none, time ran out or the numbers defeated the solver."""
    if not (seconds := _seconds_until(deadline)):
        return None
    lp.setRealParam(PY_SCIP_LPPARAM.LPTILIM, seconds)
    try:
        value: float = lp.solve(dual)
    except Exception:  # PySCIPOpt raises nothing narrower for numerical trouble.
        return None
    return value if lp.isOptimal() else None


def _search(scip: Model) -> BaseException | None:
    """In a thread of its own and without the GIL, so that this one still hears signals."""
    with ThreadPoolExecutor(1) as pool:
        search = pool.submit(scip.optimizeNogil)
        try:
            while not abandoned.is_set():
                if wait([search], _POLL_SECONDS).done:
                    break
            else:
                raise KeyboardInterrupt
        finally:
            while not search.done():  # Again and again, since a search forgets it as it starts.
                scip.interruptSolve()
                wait([search], _POLL_SECONDS)
    error = search.exception()
    if error and type(error) is not Exception:  # Such as MemoryError: not numerical trouble.
        raise error
    return error


def _seconds_until(deadline: float) -> float:
    return min(max(deadline - monotonic(), 0.0), _LONGEST_SECONDS)
