"""The lift of known values, against processes whose true lift is known."""

from dataclasses import replace

import numpy as np
import pytest

from solvers.demand.auto import fit, predict
from solvers.demand.history import KnownValues
from tests.solvers.demand.auto.histories import history_of


def with_known(units, **values):
    line, period = np.nonzero(sum(abs(matrix) for matrix in values.values()))
    ones = np.ones(len(line))
    cells = {name: matrix[line, period] * 1.0 for name, matrix in values.items()}
    known = KnownValues(line, period, ones, cells, np.nan * ones, 0 * ones)
    return replace(history_of(units, 7), known=known)


def test_any_known_value_is_learnt_by_its_name():
    random = np.random.default_rng(0)
    payday, heat = random.random((20, 44)) < 0.25, random.normal(0, 3, (20, 44))
    rate = 50 * 1.5**payday * np.exp(0.1 * heat)
    history = with_known(random.poisson(rate[:, :40]), payday=payday, heat=heat)
    forecast = predict(fit(history), history, 4)
    assert forecast.mean == pytest.approx(rate[:, 40:], rel=0.15)
    assert forecast.baseline.mean() == pytest.approx(50, rel=0.03)


def test_flags_that_have_stopped_meaning_anything_are_switched_off():
    random = np.random.default_rng(0)
    flagged = random.random((20, 49)) < 0.25
    rate = np.where(flagged & (np.arange(49) < 28), 150, 50)
    history = with_known(random.poisson(rate[:, :45]), promoted=flagged)
    forecaster = fit(history)
    assert not forecaster.uses_lift
    assert not predict(forecaster, history, 4).lift.any()
