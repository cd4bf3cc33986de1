"""Surtido from Python. The names in `__all__` are public, and every other module is private."""

from deployments.api.plans import run, solve
from deployments.api.result import Result
from schemas.errors import BadInputError, Problem, SurtidoError

__all__ = ["BadInputError", "Problem", "Result", "SurtidoError", "run", "solve"]
