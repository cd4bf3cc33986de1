"""Runs SCIP and reports how the search ended, for every plan.

SCIP's tolerances are relative, so it can slightly violate a constraint with large coefficients.
Callers therefore round the decisions, evaluate the plan in their own arithmetic, and take only the
bound from here.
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
"""Set this to interrupt every running search. Ctrl-C alone reaches only the main thread."""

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
    """How a SCIP search ended, and the dual bound that it proved."""

    status: Status
    """"stopped" means a gap or node limit, and "failed" means numerical trouble."""
    bound: float
    """No solution is better than this. It is infinite if nothing was proven."""
    maximising: bool = False

    def bound_given(self, value: float, noise: float = 1e-4) -> float:
        """Return the bound to report for a plan whose recomputed objective is `value`.

        If SCIP proved optimality and agrees with `value` within tolerance, that is `value` itself.
        If the plan beats the bound by more than the tolerance, SCIP was numerically wrong, and the
        result is infinite: nothing is proven. `noise` is the absolute part of the tolerance.
        """
        sign = 1 if self.maximising else -1
        room, tolerance = sign * (self.bound - value), noise + 1e-6 * abs(value)
        if room < -tolerance:
            return sign * inf
        return value if room <= tolerance * (self.status == "optimal") else self.bound


def new_model(name: str) -> Model:
    """Create an empty SCIP model that prints nothing and leaves Ctrl-C to Python."""
    scip = Model(name)
    scip.hideOutput()
    # SCIP's own handler swallows Ctrl-C, and stays in place for good if two searches overlap.
    scip.setParam("misc/catchctrlc", False)
    return scip


def money_unit(size: float) -> float:
    """Return a divisor that brings an objective of about `size` into SCIP's accurate range.

    SCIP takes 1e20 for infinity and ignores differences below 1e-7. The divisor is a power of two,
    so dividing by it loses no digits.
    """
    return 1.0 if not size or 1 <= abs(size) <= 1e9 else ldexp(1.0, frexp(size)[1] - 17)


def offer_start(scip: Model, solution: Solution) -> None:
    """Give SCIP a warm start, and log it if it is infeasible, since SCIP would drop it silently."""
    if scip.checkSol(solution, printreason=False, original=True):
        scip.addSol(solution)
    else:
        _log.debug("The start of %s breaks a rule, so SCIP goes without.", scip.getProbName())


def optimise(scip: Model, deadline: float, *, gap: float = 0.0, nodes: int | None = None) -> Ending:
    """Start or resume a search, until the deadline, the relative gap or the node limit is reached.

    `deadline` is a `time.monotonic` time. SCIP divides its gap by the smaller of objective and
    bound, so its gap is never below `Quality.gap`.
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
    """Return the LP's optimal value, or None if it has none, time ran out or the solver failed."""
    if not (seconds := _seconds_until(deadline)):
        return None
    lp.setRealParam(PY_SCIP_LPPARAM.LPTILIM, seconds)
    try:
        value: float = lp.solve(dual)
    except Exception:  # PySCIPOpt raises nothing narrower for numerical trouble.
        return None
    return value if lp.isOptimal() else None


def _search(scip: Model) -> BaseException | None:
    """Run SCIP in another thread, so that this one still gets signals.

    Return SCIP's error, if any.
    """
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
