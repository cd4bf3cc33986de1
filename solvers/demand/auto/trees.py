"""One gradient-boosted model over all lines, which corrects the smoothed forecast."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from schemas.errors import BadInputError, Problem
from solvers.demand.auto.arrays import Mask, Vector
from solvers.demand.auto.features import Samples

if TYPE_CHECKING:
    from lightgbm import Booster

Trees: TypeAlias = "Booster | None"
"""The trained model, or None if there were too few samples to train on."""

MIN_SAMPLES = 2000
ROUNDS = 100
LIGHTGBM_PARAMETERS = {
    "objective": "poisson",
    "learning_rate": 0.1,
    "poisson_max_delta_step": 0.1,
    "num_leaves": 24,
    "min_data_in_leaf": 100,
    "min_sum_hessian_in_leaf": 50,
    "lambda_l2": 100,
    "feature_fraction": 0.6,
    "extra_trees": True,
    "max_bin": 63,
    "bin_construct_sample_cnt": 20_000,
    "boost_from_average": False,
    # One thread, so that sums are added in one order on every machine.
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "seed": 0,
    "verbosity": -1,
}
_INSTALL_OPENMP = (
    "Install the OpenMP library: `apt install libgomp1` or `dnf install libgomp` on Linux, "
    "`brew install libomp` on macOS, or the Visual C++ Redistributable on Windows. Until then, "
    "--set purchase.forecast=recent-average does without it."
)


def train(samples: Samples, sold: Vector, weight: Vector, used: Mask) -> Trees:
    """Train LightGBM on the `used` samples to predict `sold` as a multiple of the base forecast."""
    if used.sum() < MIN_SAMPLES or not sold[used].any():
        return None
    try:
        import lightgbm as lgb
    except OSError as error:  # It loads the system's OpenMP library, which its wheel leaves out.
        message = f"The automatic forecast needs LightGBM, which did not load: {error}."
        raise BadInputError([Problem(message, _INSTALL_OPENMP)]) from error
    label = sold[used] / samples.base[used]
    weight = weight[used] / weight[used].mean()
    table = lgb.Dataset(
        samples.features[used], label, weight=weight, feature_name=samples.feature_names
    )
    return lgb.train(LIGHTGBM_PARAMETERS, table, ROUNDS)


def predict_with_trees(trees: Trees, samples: Samples) -> Vector:
    """Return the base forecast times the trees' correction, in units, shape (samples,)."""
    if trees is None:
        return samples.base
    return samples.base * _correction(trees, samples.features, samples.feature_names)


def predict_without_lift(trees: Trees, samples: Samples, with_lift: Vector) -> Vector:
    """Return what `predict_with_trees` would have given, had no line had a lift of its own."""
    plain, rows = with_lift.copy(), np.flatnonzero(samples.lift != 1)
    if trees is not None and len(rows):
        features = samples.features[rows]
        features[:, samples.feature_names.index("lift")] = 1
        plain[rows] = samples.base[rows] * _correction(trees, features, samples.feature_names)
    return plain


def _correction(trees: "Booster", features: NDArray[np.float32], names: list[str]) -> Vector:
    """Features are matched by name. Those of the lift may come and go, and default to 1."""
    if names != (wanted := trees.feature_name()):
        columns = dict(zip(names, features.T, strict=True))
        features = np.column_stack([columns.get(name, np.ones(len(features))) for name in wanted])
    # Each row is summed by one thread, so predicting may use them all.
    return np.asarray(trees.predict(features, num_threads=0))
