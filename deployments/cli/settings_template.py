"""A commented `surtido.toml`, made from the settings' own descriptions."""

import json
import textwrap
from collections.abc import Iterator
from datetime import date, time

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from schemas.catalogue import settings_class

_HEADER = """\
# Surtido's settings. Remove the # before a setting to change it. Each shows its default, or an
# example where it says so, and is optional unless it says that it is required."""


def settings_template(plan: str) -> str:
    return "\n\n".join([_HEADER, *_section(settings_class(plan))]) + "\n"


def _section(model: type[BaseModel]) -> Iterator[str]:
    for name, field in fields_in_order(model):
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield f"[{field.alias or name}]"
            yield from _section(field.annotation)
            continue
        value = (
            field.examples[0] if field.examples else field.get_default(call_default_factory=True)
        )
        about = " ".join((field.description or "").split())
        about += " Required." if field.is_required() else ""
        lines = textwrap.wrap(about + (" For example:" if field.examples else ""), 96)
        yield "\n".join(f"# {line}" for line in [*lines, f"{name} = {toml_value(value)}"])


def fields_in_order(model: type[BaseModel]) -> list[tuple[str, FieldInfo]]:
    """What shapes the plan, then how it is run, then the sections."""

    def rank(item: tuple[str, FieldInfo]) -> tuple[bool, bool]:
        kind = item[1].annotation
        return isinstance(kind, type) and issubclass(kind, BaseModel), bool(item[1].exclude)

    return sorted(model.model_fields.items(), key=rank)


def toml_value(value: object) -> str:
    if isinstance(value, dict):
        keys = (key if key.isidentifier() else json.dumps(key) for key in value)
        pairs = (
            f"{key} = {toml_value(item)}" for key, item in zip(keys, value.values(), strict=True)
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, time):
        return f'"{value:%H:%M}"'
    return value.isoformat() if isinstance(value, date) else json.dumps(value, ensure_ascii=False)
