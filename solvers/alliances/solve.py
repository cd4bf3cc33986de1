"""Plan the alliances, and each member alone."""

import time
from typing import Literal

from solvers.alliances.alone import plan_alone
from solvers.alliances.bound import Relaxed
from solvers.alliances.candidates import MOST_LISTED_LINES, list_candidates, products_of
from solvers.alliances.market import Ints, Market
from solvers.alliances.model import solve_model
from solvers.alliances.problem import AllianceProblem, AllianceResult
from solvers.alliances.search import search
from solvers.solution import Quality, gap_between

_PROVEN_GAP = 1e-7
_SMALL = 500
"""With up to this many pairs of a line and a frequency, SCIP goes on to the optimum."""
_MOST_SUBSETS = 20_000
_MOST_VARIABLES = 20_000
_MOST_VARIABLES_IF_INSISTED = 100_000
"""Each takes about 15 kB, and the time limit cannot stop a model being built."""
_SHORT_SEARCH_NODES = 200


def solve(
    problem: AllianceProblem,
    engine: Literal["auto", "scip"] = "auto",
    time_limit_seconds: float = 60,
) -> AllianceResult:
    now = time.monotonic()
    deadline = now + time_limit_seconds
    market = Market(problem)
    alone = plan_alone(problem, market, now + time_limit_seconds / 2)
    # Starting from the members' own plans ensures that the total never exceeds theirs.
    plan, relaxed = search(market, alone.orders_per_year, deadline)
    bound = relaxed.bound
    if engine == "scip" or gap_between(market.cost(plan), bound) > _PROVEN_GAP:
        plan, bound = _by_model(market, plan, relaxed, engine == "scip", deadline)
    cost = market.cost(plan)
    quality = Quality.of(cost, min(max(bound, relaxed.bound, 0.0), cost), _PROVEN_GAP)
    return AllianceResult(
        tuple(plan.tolist()), tuple(alone.orders_per_year.tolist()), quality, alone.unproven
    )


def _by_model(
    market: Market, plan: Ints, relaxed: Relaxed, insisted: bool, deadline: float
) -> tuple[Ints, float]:
    """Unless it is insisted on, SCIP is called only where it is likely to finish."""
    widths = [product.lines.size for product in products_of(market)]
    small = market.size <= MOST_LISTED_LINES or market.size * len(market.frequencies) <= _SMALL
    to_the_end = insisted or small
    listable = max(widths) <= MOST_LISTED_LINES and sum(2**n for n in widths) <= _MOST_SUBSETS
    if (to_the_end or listable) and time.monotonic() < deadline:
        candidates = list_candidates(market, plan, relaxed)
        most = _MOST_VARIABLES_IF_INSISTED if insisted else _MOST_VARIABLES
        if small or candidates.whole_variables <= most:
            nodes = None if to_the_end else _SHORT_SEARCH_NODES
            return solve_model(market, candidates, plan, deadline, nodes)
    return plan, relaxed.bound
