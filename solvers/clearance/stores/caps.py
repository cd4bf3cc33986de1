"""The most that each store of one country may get of a reference: the source's Algorithm 3."""

import numpy as np

from schemas.clearance.settings import ClearanceOptions
from solvers.clearance.arrays import Floats, Ints, ratio, round_up


def reference_caps(
    need: Ints, reachable: Floats, sell_through: Floats, options: ClearanceOptions
) -> Ints:
    """Share each reference's `reachable` units by need, giving shape (stores, references).

    `need` is 0 where a reference may not go. While a cap is under `min_store_units`, the store
    where the reference sells worst drops out. Every number of dropped stores is tried at once, and
    the least that works is taken.
    """
    if not need.size:
        return need
    shared = (1 + options.cap_slack) * reachable
    order = np.argsort(-sell_through, axis=0, kind="stable")
    best_first = np.take_along_axis(need, order, axis=0)
    smallest = np.minimum.accumulate(np.where(best_first > 0, best_first, need.max()), axis=0)
    smallest_cap = round_up(shared * ratio(smallest, np.cumsum(best_first, axis=0)))
    kept = np.empty(need.shape, dtype=bool)
    np.put_along_axis(kept, order, smallest_cap >= options.min_store_units, axis=0)
    need = need * kept
    return round_up(shared * ratio(need, need.sum(axis=0)))
