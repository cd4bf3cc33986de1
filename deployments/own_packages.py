"""Surtido's packages have common names, and a notebook looks in its own folder first."""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

_HOME = Path(__file__).parents[1]


def load_own_packages() -> None:
    """Once a package is loaded, its modules are looked for in it alone."""
    for name in ("flows", "tasks", "solvers", "schemas"):
        spec = PathFinder.find_spec(name, [str(_HOME)])
        assert spec is not None and spec.loader is not None and spec.origin is not None
        if (loaded := sys.modules.get(name)) is None:
            sys.modules[name] = package = module_from_spec(spec)
            spec.loader.exec_module(package)
        elif Path(getattr(loaded, "__file__", None) or "").resolve() != Path(spec.origin).resolve():
            raise ImportError(
                f"Surtido has a package called {name}, and another of that name is already "
                f"imported: {loaded!r}. Rename that one, then restart Python."
            )
