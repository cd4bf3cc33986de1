"""Read `surtido.toml` and `--set`, and explain every fault in them."""

import codecs
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from schemas.catalogue import settings_class
from schemas.errors import BadInputError, Problem, did_you_mean
from schemas.operations import Operation
from schemas.plans import PLANS
from schemas.settings import Settings
from tasks.runtime.workspace import Workspace

KeyPath = tuple[str, ...]
_WITH_SECRETS = {"sources", "drop_folder", "drop_folder_login", "webhook", "mail"}


@dataclass(frozen=True)
class _Source:
    """The settings as they were typed, to say where a fault is."""

    lines: list[str]
    assigned: list[KeyPath]

    def problem(self, path: KeyPath, message: str, fix: str) -> Problem:
        if any(path[: len(key)] == key or key[: len(path)] == path for key in self.assigned):
            return Problem(message, fix, file="--set")
        return Problem(message, fix, file="surtido.toml", row=self._row(path))

    def _row(self, path: KeyPath) -> int | None:
        section = ""
        for row, line in enumerate(self.lines, 1):
            text = line.split("#")[0].replace('"', "").strip()
            is_section = text.startswith("[")
            section = text.strip("[] ") if is_section else section
            key = section if is_section else f"{section}.{text.split('=')[0].strip()}".strip(".")
            if key == ".".join(path):
                return row
        return None


def load_settings(
    workspace: Workspace, plan: str, assignments: Sequence[str] = ()
) -> tuple[Settings, list[Problem]]:
    """Give the settings and their faults.

    A faulty setting takes its default, so that the extracts can be checked in the same go.
    """
    text = _read_text(workspace)
    values = _parse(text)
    source = _Source(text.splitlines(), [_assign(values, each) for each in assignments])
    problems = []
    for other in PLANS.keys() - {plan}:
        if other in values:
            _, found = _validate(other, {other: values.pop(other)}, source, complete=False)
            problems += found
    settings, found = _validate(plan, values, source, complete=True)
    problems = found + sorted(problems, key=str)
    if settings is None:
        raise BadInputError(problems)
    return settings, problems


def section_names(workspace: Workspace) -> set[str]:
    return set(_parse(_read_text(workspace)))


def notify_urls(workspace: Workspace, assignments: Sequence[str]) -> tuple[str, ...]:
    values = _parse(_read_text(workspace))
    for assignment in assignments:
        _assign(values, assignment)
    return Operation(notify=values.get("notify", ())).notify


def _read_text(workspace: Workspace) -> str:
    if not workspace.settings_file.exists():
        return ""
    raw = workspace.settings_file.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        row = raw.count(b"\n", 0, error.start) + 1
        problem = Problem("The text is not UTF-8.", "Save it as UTF-8.", "surtido.toml", row)
        raise BadInputError([problem]) from None


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        fix = 'Write each setting once, as name = value, with text in quotes: period = "week".'
        raise BadInputError([Problem(f"{error}.", fix, "surtido.toml")]) from None


def _assign(values: dict[str, Any], assignment: str) -> KeyPath:
    key, equals, text = assignment.partition("=")
    try:
        nested: Any = tomllib.loads(f"{key} = 0" if equals else "=")
    except tomllib.TOMLDecodeError:
        fix = "Write it as name=value, such as purchase.cover_days=7."
        raise BadInputError([Problem(f"{assignment!r} is not a setting.", fix, "--set")]) from None
    path: list[str] = []
    while isinstance(nested, dict):
        [(name, nested)] = nested.items()
        path.append(name)
    for name in path[:-1]:
        if not isinstance(values.get(name), dict):
            values[name] = {}
        values = values[name]
    try:
        values[path[-1]] = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        values[path[-1]] = text.strip()  # The shell has eaten the quotes.
    return tuple(path)


def _validate(
    plan: str, values: dict[str, Any], source: _Source, *, complete: bool
) -> tuple[Settings | None, list[Problem]]:
    """Take out each faulty value until the rest holds, or nothing is left to take out."""
    model = settings_class(plan)
    problems: dict[KeyPath, Problem] = {}
    while True:
        values.setdefault(plan, {})  # So that a missing setting is named, and not just its section.
        try:
            return model.model_validate(values), list(problems.values())
        except ValidationError as failure:
            faults = [(_locate(values, error), error) for error in failure.errors()]
        for path, error in faults:
            if complete or error["type"] != "missing":
                problems.setdefault(path, source.problem(path, *_explain(model, path, error)))
        removed = [_remove(values, path) for path, _ in faults]
        if not any(removed):
            return None, list(problems.values())


def _locate(values: Any, error: Any) -> KeyPath:
    """Give the user's keys that lead to a fault, without Pydantic's names for union members."""
    if error["type"] == "missing":
        return tuple(error["loc"])
    path = []
    for key in error["loc"]:
        if isinstance(values, dict) and key in values:
            path.append(key)
            values = values[key]
    return tuple(path)


def _remove(values: Any, path: KeyPath) -> bool:
    for key in path[:-1]:
        values = values.get(key, {})
    return bool(path) and values.pop(path[-1], None) is not None


def _explain(model: type[BaseModel], path: KeyPath, error: Any) -> tuple[str, str]:
    name = ".".join(path)
    if error["type"] == "missing":
        return f"The setting {name} is missing.", "Add it to surtido.toml."
    if error["type"] == "extra_forbidden":
        known = list(_setting_names(model, path))
        misplaced = [other for other in known if other.rpartition(".")[2] == path[-1]]
        guess = did_you_mean(misplaced[0] if misplaced else name, [*known, *PLANS])
        return f"There is no setting {name}.", guess or "Remove it."
    rule = error["msg"].removeprefix("Value error, ").replace("Input should be", "it must be")
    may_be_secret = _WITH_SECRETS.intersection(path)
    fault = "is not right" if may_be_secret else f"cannot be {error['input']!r}"
    return f"{name} {fault}.", f"{rule[0].upper()}{rule[1:]}."


def _setting_names(model: type[BaseModel], near: KeyPath) -> Iterator[str]:
    """List every setting's dotted name. A section keyed by file pattern takes it from `near`."""
    for attribute, field in model.model_fields.items():
        name = field.alias or attribute
        yield name
        inside = near[1:] if near[:1] == (name,) else ()
        if _is_section(field.annotation):
            yield from (f"{name}.{key}" for key in _setting_names(field.annotation, inside))  # type: ignore[arg-type]
        elif type(None) in get_args(field.annotation):
            for section in filter(_is_section, get_args(field.annotation) if inside else ()):
                yield from (f"{name}.{key}" for key in _setting_names(section, inside))
            continue
        for keyed in filter(_is_section, get_args(field.annotation) if inside else ()):
            yield from (f"{name}.{inside[0]}.{key}" for key in _setting_names(keyed, inside[1:]))


def _is_section(annotation: object) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)
