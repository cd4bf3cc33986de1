"""Render a plan's template, with its styles and scripts inlined."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import BytecodeCache, Environment, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket
from markupsafe import Markup

from schemas.errors import count
from tasks.publish.files.summary import RunSummary
from tasks.publish.report.packing import pack, pack_records
from tasks.publish.wording import day, money, number, percent, standing

_SHARED_TEMPLATES = Path(__file__).parent


class Report:
    """A template, and the tables, charts and values that it lays out."""

    def __init__(self, template: Path, **context: object) -> None:
        self.template, self.context = template, context


class _TemplateCache(BytecodeCache):
    """Keeps compiled templates in memory, as compiling takes longer than filling in a
    small report.
    """

    def __init__(self) -> None:
        self.by_key: dict[str, bytes] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        if bucket.key in self.by_key:
            bucket.bytecode_from_string(self.by_key[bucket.key])

    def dump_bytecode(self, bucket: Bucket) -> None:
        self.by_key[bucket.key] = bucket.bytecode_to_string()


_TEMPLATE_CACHE = _TemplateCache()


def write_report(template: Path, summary: RunSummary, folder: Path, **context: object) -> None:
    """Render the template to `report.html` in `folder`.

    It sees `summary` and the context, and can `inline` the files in its own folder.
    """
    loader = FileSystemLoader([_SHARED_TEMPLATES, template.parent])
    pages = Environment(
        loader=loader,
        bytecode_cache=_TEMPLATE_CACHE,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        extensions=["jinja2.ext.do"],
    )
    pages.policies["json.dumps_kwargs"] = {
        "ensure_ascii": False,
        "allow_nan": False,
        "separators": (",", ":"),
        "default": asdict,
    }
    pages.globals |= {"inline": partial(_inline, pages, loader), "contents": []}
    pages.filters |= {
        "number": number,
        "money": money,
        "percent": percent,
        "counted": count,
        "standing": standing,
        "day": day,
        "flat": _flat,
        "pack": pack,
        "pack_records": pack_records,
    }
    text = pages.get_template(template.name).render(summary=summary, **context)
    (folder / "report.html").write_text(text + "\n", encoding="utf-8", newline="\n")


def _inline(pages: Environment, loader: FileSystemLoader, name: str) -> Markup:
    source = loader.get_source(pages, name)[0]
    # A browser's developer tools would try to fetch the source map.
    return Markup(re.sub(r"(?m)^//# sourceMappingURL=.*$", "", source))


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield the name and value of each setting that has one, named as `--set` takes it."""
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        elif value not in (None, []):
            yield prefix + name, json.dumps(value, ensure_ascii=False)
