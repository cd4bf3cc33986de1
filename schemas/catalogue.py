"""Every plan's tables and settings, looked up by name."""

from dataclasses import replace
from functools import cache

from schemas.plans import PLANS, plan_module
from schemas.settings import PlanOptions, Settings
from schemas.table import Table


def settings_class(plan: str) -> type[Settings]:
    found: type[Settings] = plan_module("schemas", plan, "settings").SETTINGS
    return found


def options_class(plan: str) -> type[PlanOptions]:
    """Of the plan's own section."""
    kinds = (field.annotation for field in settings_class(plan).model_fields.values())
    return next(k for k in kinds if isinstance(k, type) and issubclass(k, PlanOptions))


def plan_tables(plan: str) -> dict[str, Table]:
    return {table.name: table for table in plan_module("schemas", plan, "tables").TABLES}


@cache
def all_tables() -> dict[str, Table]:
    """Each table with the columns of all plans: a file is read and stored once for them all."""
    tables: dict[str, Table] = {}
    for plan in PLANS:
        for name, table in plan_tables(plan).items():
            known = tables.setdefault(name, table)
            extra = [column for column in table.columns if column.name not in known.names]
            tables[name] = known.with_columns(*(replace(c, required=False) for c in extra))
    return tables
