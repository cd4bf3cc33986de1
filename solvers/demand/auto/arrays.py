"""Array helpers: sums along time and across lines, safe division and ridge regression."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array

from solvers.demand.history import Matrix

Vector = NDArray[np.float64]
Index = NDArray[np.int64]
Mask = NDArray[np.bool_]


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = 0.0) -> Matrix:
    """Return `top / bottom`, or `otherwise` where `bottom` is not positive."""
    top, bottom = np.broadcast_arrays(top, bottom)
    result: Matrix = np.full(top.shape, otherwise)
    np.divide(top, bottom, out=result, where=bottom > 1e-200)
    return result


def decayed_sum(values: Matrix | Mask, half_life: float, axis: int = -1) -> Matrix:
    """Return the running sum along `axis`, in which a value's weight halves every `half_life`."""
    from scipy.signal import lfilter  # slow to import, and only the automatic forecast needs it

    return np.asarray(lfilter([1.0], [1.0, -(0.5 ** (1 / half_life))], values, axis=axis))


def window_sum(values: Matrix | Mask, before: int, after: int) -> Matrix:
    """Sum each period with the `before` periods before it and the `after` periods after it.

    The window is cut short at either end of the last axis.
    """
    periods, width = values.shape[-1], before + after + 1
    running = np.zeros((*values.shape[:-1], periods + width))
    np.cumsum(values, axis=-1, out=running[..., before + 1 : before + 1 + periods])
    running[..., before + 1 + periods :] = running[..., before + periods, None]
    return running[..., width:] - running[..., :periods]


def group_sum(values: Matrix, groups: Index, count: int | None = None) -> Matrix:
    """Sum the rows of `values` by their group number, giving shape (`count` groups, periods)."""
    rows, shape = np.arange(len(groups) + 1), (count or groups.max() + 1, len(groups))
    members = csc_array((np.ones(len(groups)), groups, rows), shape)
    return np.asarray(members @ values)


def group_numbers(labels: pl.Series) -> Index:
    """Number the labels from 0 in sorted order. Missing labels form one group."""
    return labels.cast(pl.String).fill_null("").rank("dense").to_numpy().astype(np.int64) - 1


def ridge(
    terms: Matrix, target: Vector, weight: Vector, prior: Vector, penalty: ArrayLike
) -> Vector:
    """Fit weighted least squares, with each coefficient shrunk towards its `prior` by `penalty`.

    `terms` has shape (observations, coefficients). `penalty` is one number, or one per coefficient.
    """
    # einsum, unlike BLAS, adds in the same order whatever the number of threads.
    gram = np.einsum("ni,nj->ij", terms * weight[:, None], terms)
    moment = np.einsum("ni,n->i", terms, weight * target)
    penalties = np.broadcast_to(np.asarray(penalty, dtype=float), prior.shape)
    return np.asarray(
        np.linalg.solve(gram + np.diag(penalties), moment + penalties * prior), dtype=float
    )


def run_sums(values: Matrix, length: int) -> Matrix:
    """Sum each row in runs of `length` periods. Only the first run may be short."""
    periods = values.shape[1]
    starts = np.maximum(np.arange(-(-periods % length), periods, length), 0)
    return np.add.reduceat(values, starts, axis=1)
