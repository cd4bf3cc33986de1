"""The chain of Fernández (2018), with more or fewer product groups, and its demand given."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl
import polars.selectors as cs

from deployments.samples.clearance.given_demand import FULL, generate
from tasks.runtime.workspace import Workspace

DAY = date(2024, 6, 1)


def write(folder: Path, times: float) -> str:
    """The groups are made a range at a time, each as large as the source's whole case."""
    groups = max(round(times * FULL.groups), 1)
    sample = generate(DAY, replace(FULL, groups=min(groups, FULL.groups)))
    sample.write(folder)
    locations = sample.extracts["locations"]
    for number, first in enumerate(range(FULL.groups, groups, FULL.groups), start=2):
        size = replace(FULL, groups=min(groups - first, FULL.groups))
        sample = generate(DAY, size, number, locations)
        for name in sample.extracts.keys() - {"locations"}:
            _append(sample.extracts[name], number, Workspace(folder).extracts / f"{name}.csv")
    clusters = groups * FULL.clusters
    return (
        f"{clusters:,} clusters of {FULL.references} references in {FULL.stores:,} stores and "
        f"{FULL.countries} countries, {clusters * FULL.references * locations.height:,} stock rows"
    )


def _append(rows: pl.DataFrame, range_number: int, path: Path) -> None:
    names = cs.by_name("sku", "reference", "group", require_all=False)
    with path.open("ab") as file:
        rows.with_columns(names + f"-{range_number}").write_csv(file, include_header=False)
