"""The functions behind `import surtido`.

The names in `__all__` stay public here too, for programs written as `from deployments import api`.
"""

from deployments.api.plans import run, solve
from deployments.api.result import Result
from schemas.errors import BadInputError, Problem, SurtidoError

__all__ = ["BadInputError", "Problem", "Result", "SurtidoError", "run", "solve"]
