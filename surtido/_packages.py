"""Reach `deployments.own_packages` by its path, since the user may have a `deployments` too."""

import runpy
from pathlib import Path


def load_own_packages() -> None:
    source = Path(__file__).parents[1] / "deployments" / "own_packages.py"
    runpy.run_path(str(source))["load_own_packages"]()
