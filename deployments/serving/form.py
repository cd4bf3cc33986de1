"""The form that the UI shows for a run. It has no free text, so it cannot name a path."""

import datetime as dt
from collections.abc import Mapping
from inspect import Parameter
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import MISSING, Field, ValidationError, create_model

from schemas.catalogue import options_class
from schemas.errors import BadInputError, Problem

Form = dict[str, Any]
"""Each field's annotated type, by name. Every field may be left blank."""


def field(kind: Any, about: str, *limits: object) -> Any:
    return Annotated[kind, *limits, Field(description=about)]


def settings_form(plan: str) -> Form:
    """The numbers, dates and choices of the plan's section, but none on how it is run."""
    form, options = {}, options_class(plan)
    for name in options.often_changed or options.model_fields:
        setting = options.model_fields[name]
        kind = _asked_kind(setting.annotation)
        limits = setting.metadata
        if get_origin(kind) is Annotated:
            kind, *limits = get_args(kind)
        if kind is bool:  # A switch would show a blank as off.
            kind = Literal["true", "false"]
        if (kind in (int, float, dt.date) or get_origin(kind) is Literal) and not setting.exclude:
            about = f"{' '.join((setting.description or '').split())} Blank: as in surtido.toml."
            form[name] = field(kind, about, *limits)
    return form


def parameters(form: Form) -> list[Parameter]:
    # The UI would send a default of None, which the server then refuses for its type.
    return [
        Parameter(name, Parameter.KEYWORD_ONLY, default=MISSING, annotation=kind)
        for name, kind in form.items()
    ]


def read_form(form: Form, answers: Mapping[str, object]) -> dict[str, Any]:
    """The fields that were filled in, as their types."""
    fields: dict[str, Any] = {name: (kind, None) for name, kind in form.items()}
    model = create_model("Form", __config__={"extra": "forbid"}, **fields)
    try:
        filled = {
            name: value for name, value in answers.items() if value not in (MISSING, None, "")
        }
        return model.model_validate(filled).model_dump(exclude_unset=True)
    except ValidationError as failure:
        raise BadInputError(
            Problem(f"{error['loc'][0]} cannot be {error['input']!r}.", f"{error['msg']}.", "form")
            for error in failure.errors()
        ) from None


def as_assignments(plan: str, settings: Mapping[str, object]) -> list[str]:
    return [f"{plan}.{name}={value}" for name, value in settings.items()]


def _asked_kind(kind: Any) -> Any:
    """A setting that may also be None, or a word in place of its number, is asked for plainly."""
    if get_origin(kind) not in (Union, UnionType):
        return kind
    first, *others = (each for each in get_args(kind) if each is not NoneType)
    return first if all(get_origin(each) is Literal for each in others) else kind
