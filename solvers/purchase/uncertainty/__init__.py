"""Ordering under uncertain demand: `target = "cost"` and `target = "service"`."""

from solvers.purchase.uncertainty.cost import cost_curves
from solvers.purchase.uncertainty.curves import CostCurves
from solvers.purchase.uncertainty.delays import LeadTimes
from solvers.purchase.uncertainty.service import service_curves
from solvers.purchase.uncertainty.stock_paths import Risk, Supply, risk

__all__ = ["CostCurves", "LeadTimes", "Risk", "Supply", "cost_curves", "risk", "service_curves"]
