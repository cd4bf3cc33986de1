"""Each line follows the season and the trend that its own history supports, and no other's."""

import numpy as np
import pytest

from solvers.demand.months import MONTH
from tests.solvers.demand.auto.histories import forecast_of

DAYS = np.arange(5 * 365)
OF_YEAR = (DAYS + 2) % 365.25
SUN_CREAM = 2 + 38 * np.exp(-(((OF_YEAR - 196) / 45) ** 2) / 2)
CHRISTMAS = 30.0 * ((OF_YEAR > 320) & (OF_YEAR < 358))


def among_steady(rate, morning, ahead, noisy=True):
    """Forecast a line from three years, among five that sell 20 a day."""
    rates = np.vstack([rate, np.full((5, len(rate)), 20)])[:, :morning][:, -1096:]
    units = np.random.default_rng(0).poisson(rates) if noisy else rates.round()
    return forecast_of(units, ahead).mean


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("day_of_year", [125, 216])
def test_sun_cream_has_its_summer_and_keeps_it_to_itself(day_of_year, noisy):
    morning = 1094 + day_of_year
    mean = among_steady(SUN_CREAM, morning, 67, noisy)
    assert mean[0].sum() == pytest.approx(SUN_CREAM[morning:][:67].sum(), rel=0.08)
    assert mean[1:].mean(axis=0) == pytest.approx(20, rel=0.05)


def test_a_christmas_item_sells_nothing_in_january():
    mean = among_steady(CHRISTMAS, 1094 + 348, 45)[0]
    assert mean[:5] == pytest.approx(30, rel=0.2)
    assert not mean[17:].any()


@pytest.mark.parametrize("noisy", [False, True])
def test_a_decline_goes_on_but_fades(noisy):
    mean = among_steady(np.linspace(50, 14, 365), 365, 98, noisy)
    first, middle, last = (mean[0, at : at + 14].mean() for at in (0, 42, 84))
    assert 5 < last < 0.85 * first < 14
    assert first - middle > middle - last
    assert mean[1:, -14:].mean() == pytest.approx(20, rel=0.06)


def test_a_step_is_no_trend():
    mean = among_steady(np.repeat([50, 20], [200, 165]), 365, 98)[0]
    assert mean[-14:].mean() == pytest.approx(20, rel=0.15)


def test_months_have_their_season_too():
    season = np.resize([10, 10, 10, 20, 60, 120, 150, 120, 50, 20, 10, 10], 48)
    rates = np.vstack([season, np.full((5, 48), 100)])
    units = np.random.default_rng(0).poisson(5 * rates[:, :40])
    assert forecast_of(units, 6, MONTH).mean == pytest.approx(5 * rates[:, 40:46], rel=0.15)
