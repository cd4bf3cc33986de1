"""The public names that `surtido` loads on first use."""

from deployments.api.checks import CheckResult, check
from deployments.api.hindsight import backfill, simulate
from deployments.api.plans import run, solve
from deployments.api.result import Result

__all__ = ["CheckResult", "Result", "backfill", "check", "run", "simulate", "solve"]
