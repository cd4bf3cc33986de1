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

_KIT = Path(__file__).parent


class Report:
    """A template, and the tables, charts and values that it lays out."""

    def __init__(self, template: Path, **context: object) -> None:
        self.template, self.context = template, context


class _Compiled(BytecodeCache):
    """Compiling the templates takes longer than filling in a small report."""

    def __init__(self) -> None:
        self.by_key: dict[str, bytes] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        if bucket.key in self.by_key:
            bucket.bytecode_from_string(self.by_key[bucket.key])

    def dump_bytecode(self, bucket: Bucket) -> None:
        self.by_key[bucket.key] = bucket.bytecode_to_string()


_COMPILED = _Compiled()


def write_report(template: Path, summary: RunSummary, folder: Path, **context: object) -> None:
    """The template sees `summary` and the context, and can `inline` the files beside it."""
    loader = FileSystemLoader([_KIT, template.parent])
    pages = Environment(
        loader=loader,
        bytecode_cache=_COMPILED,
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
    """The settings that have a value, by the names that `--set` takes."""
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        elif value not in (None, []):
            yield prefix + name, json.dumps(value, ensure_ascii=False)
