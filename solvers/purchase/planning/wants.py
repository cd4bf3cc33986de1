"""What each line would order today if it shared no truck, depot or budget."""

import numpy as np
from numpy.typing import NDArray

from solvers.purchase.planning.effects import run_down
from solvers.purchase.planning.outlook import Outlook
from solvers.purchase.projection import NOISE

Pallets = NDArray[np.int64]


def pallets_to_reach_target(outlook: Outlook) -> Pallets:
    """From the first order's arrival to the eve of the next, before any minimum or ceiling."""
    if "order_pallets" in outlook.lines.columns:
        return outlook.lines["order_pallets"].list.last().fill_null(0).to_numpy()
    supply, periods = outlook.supply(), np.arange(outlook.demand.shape[1])
    served = (periods >= supply.arrival[:, None]) & (periods < supply.next_arrival[:, None])
    stock, lost = run_down(outlook, outlook.fixed_arrivals[:, periods])
    short = outlook.target - stock + (lost * served).cumsum(axis=1)
    units = short.max(axis=1, where=served, initial=0)
    return np.asarray(np.ceil((units - NOISE) / supply.units_per_pallet), np.int64)


def unlimited_order(outlook: Outlook) -> Pallets:
    """Today's pallets. With a horizon of one and no shared limit, the solver gives the same."""
    supply, lines = outlook.supply(), np.arange(outlook.lines.height)
    enough = pallets_to_reach_target(outlook)
    stock, lost = run_down(outlook, outlook.fixed_arrivals[:, : outlook.demand.shape[1]])
    room = (outlook.ceiling - stock + lost)[lines, supply.arrival]
    wanted = np.where(enough > 0, np.maximum(enough, supply.min_pallets), 0)
    pallets = np.minimum(wanted, np.floor((room + NOISE) / supply.units_per_pallet))
    return np.where(outlook.free_today & (pallets >= supply.min_pallets), pallets, 0).astype(
        np.int64
    )
