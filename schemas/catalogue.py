"""Every plan's settings and input tables. Files are read and stored once for all the plans."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Generic, TypeVar

from schemas.alliances import tables as alliances_tables
from schemas.alliances.settings import AllianceSettings
from schemas.clearance import tables as clearance_tables
from schemas.clearance.settings import ClearanceSettings
from schemas.dual_channel import tables as dual_channel_tables
from schemas.dual_channel.settings import DualChannelSettings
from schemas.purchase import tables as purchase_tables
from schemas.purchase.settings import PurchaseSettings
from schemas.settings import PlanOptions, Settings
from schemas.shelf import tables as shelf_tables
from schemas.shelf.settings import ShelfSettings
from schemas.table import Table

SettingsT_co = TypeVar("SettingsT_co", bound=Settings, covariant=True)


@dataclass(frozen=True)
class PlanSchema(Generic[SettingsT_co]):
    """What a plan takes in."""

    name: str
    settings: type[SettingsT_co]
    tables: tuple[Table, ...]


PURCHASE = PlanSchema("purchase", PurchaseSettings, purchase_tables.TABLES)
CLEARANCE = PlanSchema("clearance", ClearanceSettings, clearance_tables.TABLES)
SHELF = PlanSchema("shelf", ShelfSettings, shelf_tables.TABLES)
ALLIANCES = PlanSchema("alliances", AllianceSettings, alliances_tables.TABLES)
DUAL_CHANNEL = PlanSchema("dual-channel", DualChannelSettings, dual_channel_tables.TABLES)

SCHEMAS: list[PlanSchema[Settings]] = [
    PURCHASE,
    CLEARANCE,
    SHELF,
    ALLIANCES,
    DUAL_CHANNEL,
]


def _schema(plan: str) -> PlanSchema[Settings]:
    return {schema.name: schema for schema in SCHEMAS}[plan]


def settings_class(plan: str) -> type[Settings]:
    return _schema(plan).settings


def options_class(plan: str) -> type[PlanOptions]:
    """Give the class of the plan's own section of the settings."""
    kinds = (field.annotation for field in settings_class(plan).model_fields.values())
    return next(k for k in kinds if isinstance(k, type) and issubclass(k, PlanOptions))


def plan_tables(plan: str) -> dict[str, Table]:
    return {table.name: table for table in _schema(plan).tables}


@cache
def all_tables() -> dict[str, Table]:
    """Give each table with the columns of all the plans that read it."""
    tables: dict[str, Table] = {}
    for schema in SCHEMAS:
        for name, table in plan_tables(schema.name).items():
            known = tables.setdefault(name, table)
            extra = [column for column in table.columns if column.name not in known.names]
            tables[name] = known.with_columns(*(replace(c, required=False) for c in extra))
    return tables
