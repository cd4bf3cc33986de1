"""Running SCIP, for both models."""

from time import monotonic

from pyscipopt import Model


def optimise(scip: Model, deadline: float) -> None:
    """Solve until the `time.monotonic` deadline. SCIP swallows Ctrl-C, so raise it again."""
    scip.setParam("limits/time", min(max(deadline - monotonic(), 0.0), 1e9))
    scip.optimizeNogil()
    if scip.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
