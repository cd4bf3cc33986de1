"""Surtido turns stock and sales extracts into checked replenishment orders.

    import surtido

    surtido.check("my-company")                      # Read the extracts, and change nothing.
    trial = surtido.solve("purchase", "my-company")  # Make a plan without publishing it.
    trial.tables["orders"]
    surtido.run("purchase", "my-company")            # Make it and publish it.

`simulate` and `backfill` show what it would have done on past dates. Every function raises
`BadInputError` for bad data, settings or arguments. The names in `__all__` are public.
"""

from typing import TYPE_CHECKING

from surtido._packages import load_own_packages

load_own_packages()

from schemas.errors import (  # noqa: E402
    BadInputError,
    Problem,
    SurtidoError,
    TransientError,
    VerificationError,
)

if TYPE_CHECKING:
    from surtido._api import CheckResult, Result, backfill, check, run, simulate, solve

__all__ = [
    "BadInputError",
    "CheckResult",
    "Problem",
    "Result",
    "SurtidoError",
    "TransientError",
    "VerificationError",
    "__version__",
    "backfill",
    "check",
    "run",
    "simulate",
    "solve",
]

__version__: str

if not TYPE_CHECKING:  # Or a type checker would accept any misspelt name.

    def __getattr__(name: str) -> object:
        """Load the rest on first use, since Polars and DuckDB are slow to import."""
        if name == "__version__":
            from importlib.metadata import version

            return version("surtido")
        if name not in __all__:
            raise AttributeError(f"module 'surtido' has no attribute {name!r}")
        from surtido import _api

        return getattr(_api, name)


def __dir__() -> list[str]:
    return __all__
