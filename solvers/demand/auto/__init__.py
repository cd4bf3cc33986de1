"""The automatic forecast (`forecast = "auto"`): a demand distribution per line and period.

Start at `forecaster`. It cleans the history (`sales`), takes out promotions (`lift`), finds the
`seasons`, smooths each line's level (`origins`) and lets boosted trees correct it (`features`,
`trees`). A `backtest` then sets the blend of those forecasts and their `variance`.
"""

from solvers.demand.auto.forecast import Accuracy, Backtest, Forecast
from solvers.demand.auto.forecaster import Forecaster, fit, predict

__all__ = ["Accuracy", "Backtest", "Forecast", "Forecaster", "fit", "predict"]
