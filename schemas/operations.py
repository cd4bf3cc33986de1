"""Settings for when and where a plan runs, and who hears of it.

They never change a plan, and some hold secrets, so no published file records them.
"""

from datetime import time
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, field_validator

from schemas.connections import Login, Mail, OrderFile, Source, SourceName, Webhook
from schemas.cron import check_cron
from schemas.section import Section

NO_SCHEDULE = "off"


def _unrecorded(default: object, **rules: Any) -> Any:
    return Field(default, exclude=True, repr=False, **rules)


def _listed(value: object) -> list[str]:
    """Nothing is refused here, because the message would repeat the secret."""
    return [str(each) for each in (value if isinstance(value, list | tuple) else [value]) if each]


class Operation(Section):
    """The top level's share."""

    notify: Annotated[tuple[str, ...], BeforeValidator(_listed)] = _unrecorded(
        (), examples=[["mailtos://user:password@example.com"]]
    )
    """Apprise URLs that hear of failures, stale extracts and missed cut-offs."""
    sources: dict[SourceName, Source] = _unrecorded(
        {}, examples=[{"exports": {"url": "sftp://planner@files.example.com/exports/"}}]
    )
    """Databases and remote folders to fetch from, by name. The Connections page has the rest."""
    fetch: bool = _unrecorded(True)
    """Whether a run fetches its sources first, or plans from what was last fetched."""
    safeguards: Literal["hold", "warn"] = _unrecorded("hold")
    """A run whose inputs or order are in doubt: "hold" it, or publish it and "warn"."""
    task_runner: Literal["threads", "processes", "dask"] = _unrecorded("threads")
    """What runs depots, clusters and dates side by side: "threads", "processes" or "dask"."""
    workers: int | None = _unrecorded(None, ge=1, le=256, examples=[4])
    """How many of them run at once on this machine. Default: one for each core."""
    dask_address: str | None = _unrecorded(None, examples=["tcp://127.0.0.1:8786"])
    """The scheduler for task_runner = "dask". Default: a cluster on this machine for each run."""
    keep_reports: int | Literal["all"] = _unrecorded(60)
    """How many of each plan's latest dates keep their report and `plan.csv`, or "all"."""
    keep_backfill_days: int | Literal["all"] = _unrecorded(90)
    """For how many days backfilled plans and replaced simulations are kept, or "all"."""

    @field_validator("keep_reports", "keep_backfill_days", mode="before")
    @classmethod
    def _count_or_all(cls, value: object) -> object:
        if value != "all" and not (type(value) is int and value > 0):
            raise ValueError('it must be a whole number from 1, or "all"')
        return value


class PlanOperation(Section):
    """The share of every plan's own section."""

    often_changed: ClassVar[tuple[str, ...]] = ()
    """The settings on a run's form in the UI. Default: every number, date and choice."""

    schedule: str | None = _unrecorded(None, examples=["30 4 * * mon-fri"])
    """When `surtido serve` runs the plan, as cron, or "off". Default: purchase at 05:00 on the
    first day of each period, and other plans only on request."""
    cutoff: time = _unrecorded(time(9))
    """A scheduled plan not published by this time of day is reported, and approvals lapse."""
    approval: bool = _unrecorded(False)
    """Publish only after a yes: in the UI for a served run, or by --yes on the command line."""

    @field_validator("schedule")
    @classmethod
    def _possible_schedule(cls, cron: str | None) -> str | None:
        if cron is not None and cron != NO_SCHEDULE:
            check_cron(cron)
        return cron

    @field_validator("cutoff", mode="before")
    @classmethod
    def _time_of_day(cls, value: object) -> time:
        try:
            found = time.fromisoformat(f"0{value}" if str(value).find(":") == 1 else str(value))
        except ValueError:
            found = None
        if found is None or found.tzinfo:
            raise ValueError('it must be a time of day in the workspace\'s zone, such as "09:00"')
        return found

    @property
    def days_between_runs(self) -> int | None:
        """1 or 7 for a plan that is served on a schedule unless the user says otherwise."""
        return None


class OrderOperation(Section):
    """For a plan whose `orders` table, with its `units`, goes to suppliers."""

    approval_above: float | None = _unrecorded(None, gt=0, examples=[2])
    """Ask for approval only of an order with over this many times the usual units."""
    drop_folder: str | None = _unrecorded(None, min_length=1, examples=["outbox"])
    """A folder that gets today's order once, as a file for each supplier. It may be an sftp:// or
    s3:// address."""
    drop_folder_login: Login | None = _unrecorded(None, examples=[{"key_file": "~/.ssh/surtido"}])
    """How to get into a remote drop folder. The Connections page has this and the next three."""
    order_file: OrderFile | None = _unrecorded(
        None, examples=[{"separator": ";", "columns": {"Item": "sku", "Quantity": "units"}}]
    )
    """The layout of the drop folder's files."""
    webhook: Webhook | None = _unrecorded(None, examples=[{"url_env": "ORDERS_URL"}])
    """An address that is posted each supplier's order, as JSON."""
    mail: Mail | None = _unrecorded(
        None,
        examples=[
            {"url_env": "SMTP_URL", "sender": "us@example.com", "to": {"Acme": "acme@example.com"}}
        ],
    )
    """Mail each supplier its workbook."""

    @field_validator("drop_folder")
    @classmethod
    def _known_kind(cls, folder: str | None) -> str | None:
        if folder and "://" in folder and not folder.lower().startswith(("sftp://", "s3://")):
            raise ValueError("it must be a path, or begin with sftp:// or s3://")
        return folder

    @property
    def delivers_all(self) -> bool:
        """Whether every order and transfer is delivered. Mail reaches only some suppliers."""
        return bool(self.drop_folder or self.webhook)

    @property
    def delivers(self) -> bool:
        return self.delivers_all or bool(self.mail)

    @property
    def counts_own_orders(self) -> bool:
        """Whether earlier orders are taken as open until they fall due."""
        return False
