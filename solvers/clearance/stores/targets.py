"""How many units of a cluster each store of one country should end with."""

import numpy as np

from solvers.clearance.arrays import Flags, Floats, Ints


def store_targets(
    stock: Ints, incoming: int, sales: Floats, total_sales: Floats, blocked: Flags, gives: Flags
) -> Ints:
    """Share the stores' stock and the `incoming` units by sales (equation 3.28), shape (stores,).

    A store that is `blocked` or has no sales keeps what it has. So does one that holds more than
    its share but cannot send stock away (`gives` is false), and the rest is then shared again.
    """
    weights = (weight * ~blocked for weight in (sales, total_sales, np.ones_like(sales)))
    weight = next((weight for weight in weights if weight.any()), 0 * sales)
    sharing = weight > 0
    target = stock.copy()
    while sharing.any():
        units = int(stock[sharing].sum()) + incoming
        share = np.round(units * weight / weight[sharing].sum(), 8)
        overstocked = sharing & ~gives & (share < stock)
        if not overstocked.any():
            target[sharing] = _largest_remainder(share[sharing], units)
            break
        sharing &= ~overstocked
    return target


def _largest_remainder(shares: Floats, units: int) -> Ints:
    """Round the shares to whole numbers that add up to `units`."""
    whole = np.floor(shares).astype(np.int64)
    order = np.argsort(np.round(whole - shares, 7), kind="stable")
    whole[order[: units - whole.sum()]] += 1
    return whole
