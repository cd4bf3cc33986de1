"""`forecast = "auto"`: a distribution of demand for each line and coming period."""

from solvers.demand.auto.forecast import Accuracy, Backtest, Forecast
from solvers.demand.auto.forecaster import Forecaster, fit, predict

__all__ = ["Accuracy", "Backtest", "Forecast", "Forecaster", "fit", "predict"]
