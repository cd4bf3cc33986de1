import numpy as np

from solvers.demand.auto import Forecast
from solvers.purchase.uncertainty import Supply


def demand(mean, variance=None, correlation=0.0, whole=True, periods=12):
    """A forecast that is the same in each period, and Poisson unless given a variance."""
    mean = np.atleast_1d(mean) * 1.0
    variance = mean if variance is None else np.broadcast_to(variance, mean.shape) * 1.0
    return Forecast(
        np.tile(mean[:, None], periods),
        np.tile(variance[:, None], periods),
        np.full(len(mean), correlation),
        np.ones(len(mean)),
        np.full(len(mean), whole),
    )


def supply(lines=1, stock=0, receipts=(), arrival=0, turn=1, pallet=1, minimum=1):
    each = np.ones(lines, dtype=int)
    due = np.atleast_2d(np.asarray(receipts, dtype=float)) * each[:, None]
    arrives = each * arrival
    return Supply(each * stock * 1.0, due, arrives, arrives + turn, each * pallet, each * minimum)
