"""Load Surtido's packages ahead of any of the user's that have the same names.

The names are common, and a script or a notebook looks in its own folder first. This module imports
nothing of Surtido's, because `import surtido` runs it before those packages can be trusted.
"""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType

_HOME = Path(__file__).parents[1]


def load_own_packages() -> None:
    """Raise ImportError if it is too late. A loaded package's modules are found in it alone."""
    for name in ("flows", "tasks", "solvers", "schemas", "deployments"):
        spec = PathFinder.find_spec(name, [str(_HOME)])
        assert spec is not None and spec.loader is not None and spec.origin is not None
        if (loaded := sys.modules.get(name)) is None:
            sys.modules[name] = package = module_from_spec(spec)
            spec.loader.exec_module(package)
            usual = PathFinder.find_spec(name)
            if usual and usual.origin and not _same_file(usual.origin, spec.origin):
                _explain_missing_names(package, usual.origin)
        elif not _same_file(getattr(loaded, "__file__", None) or "", spec.origin):
            raise ImportError(
                f"Surtido has a package called {name}, and another of that name is already "
                f"imported and shadows it: {loaded!r}. Rename that one, then restart Python."
            )


def _same_file(one: str, other: str) -> bool:
    return Path(one).resolve() == Path(other).resolve()


def _explain_missing_names(package: ModuleType, hidden: str) -> None:
    """A later `import tasks` gets our package, so tell the user where their own names went."""

    def missing(attribute: str) -> object:
        raise AttributeError(
            f"{package.__name__} has no {attribute!r} because it is Surtido's package, which "
            f"shadows {hidden}. Rename that one, then restart Python."
        )

    vars(package)["__getattr__"] = missing
