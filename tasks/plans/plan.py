"""What a plan tells the steps that all plans share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Generic, TypeVar

from schemas.catalogue import PlanSchema
from schemas.errors import Findings
from schemas.settings import Settings
from schemas.table import Tables
from tasks.publish.files.summary import BackfillSummary
from tasks.runtime.job import Job

SettingsT = TypeVar("SettingsT", bound=Settings)


@dataclass(frozen=True)
class Plan(Generic[SettingsT]):
    """A plan's declaration. `surtido check` loads it, so it must not import Prefect."""

    schema: PlanSchema[SettingsT]
    """Its name, settings and input tables."""
    cross_check: Callable[[Tables, SettingsT, date], Findings] | None = None
    """Finds the problems and warnings that involve several tables, as of the plan date."""
    history_days: Callable[[Tables, SettingsT], Mapping[str, int]] | None = None
    """Given the reference tables, says how many days of each dated table the plan reads.
    A table that it does not name is read whole."""
    recalled_records: tuple[str, ...] = ()
    """The records of the last published plan that a run reads, each as `published_<name>`."""
    expiring_files: tuple[str, ...] = ()
    """Bulky published files that are removed together with an old plan's report."""
    evaluate_backfill: (
        Callable[
            [Job[SettingsT], Mapping[date, Path], Tables, BackfillSummary, Path], BackfillSummary
        ]
        | None
    ) = None
    """Scores a backfill. It takes each date's plan folder, the tables as they are known now, the
    summary to add to, and the folder to write into."""
