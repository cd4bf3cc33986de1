"""What every step knows about the run it belongs to."""

import datetime as dt
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Generic, Self, TypeVar

from schemas.catalogue import plan_tables
from schemas.settings import Settings
from schemas.table import Table
from tasks.runtime.workspace import Workspace

SettingsT_co = TypeVar("SettingsT_co", bound=Settings, covariant=True)


@dataclass(frozen=True)
class Consent:
    """What the planner has said yes to."""

    any_plan: bool = False
    one_plan: str | None = None
    """The token of the very plan that was shown."""
    hold: str | None = field(default=None, kw_only=True)
    """The token of the very hold that was shown."""
    cancelled: bool = field(default=False, kw_only=True)
    """With the approval of a hold: our orders that the ERP never listed do not count."""
    will_ask: bool = field(default=False, kw_only=True)
    """The caller asks for the approval of a hold, and sends the alert with its question."""
    draft_only: bool = field(default=False, kw_only=True)
    """Publish nothing, even if nothing calls for approval."""
    delivery: bool = False
    """Deliver even an order that replaces another, or is for a later date."""
    cutoff: dt.datetime | None = None
    """Until this moment, the order may be delivered even though its date has ended."""


@dataclass(frozen=True)
class Job(Generic[SettingsT_co]):
    """One plan for one date in one workspace. It is every step's first argument."""

    workspace: Workspace
    plan: str
    date: dt.date
    settings: SettingsT_co
    scratch: Path
    """Where steps leave files for the next ones."""
    live: bool = True
    """False in a backfill or a simulation, whose date says nothing of when a file was exported."""
    consent: Consent = field(default=Consent(), repr=False, kw_only=True)

    def in_hindsight(self) -> Self:
        """Give the same job as part of a backfill or a simulation."""
        return replace(self, live=False)

    @property
    def tables(self) -> dict[str, Table]:
        return plan_tables(self.plan)

    @property
    def known_columns(self) -> list[str]:
        """The columns that the plan reads, each as `table.column`."""
        return [f"{name}.{column}" for name, table in self.tables.items() for column in table.names]
