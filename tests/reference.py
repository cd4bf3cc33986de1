"""Write docs/reference.md from the schemas: `uv run python -m tests.reference`."""

from pathlib import Path

from pydantic import BaseModel

from deployments.cli.settings_template import fields_in_order, toml_value
from schemas.catalogue import plan_tables, settings_class
from schemas.plans import PLANS
from schemas.settings import Settings

PAGE = Path(__file__).parents[1] / "docs/reference.md"
INTRO = """# Reference

Every setting and table, generated from the schemas. Names in **bold** are required.
Settings for reading files are in [Files](files.md#settings)."""


def settings_table(model):
    yield "| Setting | Default | Meaning |\n|---|---|---|"
    for name, field in fields_in_order(model):
        value = None if field.is_required() else field.get_default(call_default_factory=True)
        default = "" if value in (None, (), {}) else f"`{toml_value(value)}`"
        about = " ".join(field.description.split())
        if field.examples:
            about += f" For example `{toml_value(field.examples[0])}`."
        yield f"| {bold(name, field.is_required())} | {default} | {about} |"


def columns_table(table):
    yield "| Column | Type | Meaning |\n|---|---|---|"
    for column in table.columns:
        about = column.about
        if column.checks:
            about += f" It must be {' and '.join(check.error for check in column.checks)}."
        if column.default is not None:
            about += f" Default: {toml_value(column.default)}."
        yield f"| {bold(column.name, column.required)} | {column.type} | {about} |"


def bold(name, required):
    return f"**`{name}`**" if required else f"`{name}`"


def reference():
    parts = [INTRO, "## Top-level settings", "\n".join(settings_table(Settings))]
    for plan in PLANS:
        fields = settings_class(plan).model_fields
        [section] = [
            f.annotation for name, f in fields.items() if name not in Settings.model_fields
        ]
        assert issubclass(section, BaseModel)
        parts += [f"## {plan}", f"### `[{plan}]`", "\n".join(settings_table(section))]
        for table in plan_tables(plan).values():
            about = table.about
            if table.one_of:
                about += f" Each row needs {' or '.join(f'`{name}`' for name in table.one_of)}."
            parts += [f"### {bold(table.name, table.required)}", about]
            parts.append("\n".join(columns_table(table)))
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
