"""Turn a notebook's values into what a command would have been given."""

import datetime as dt
import json
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from deployments.cli.settings_template import toml_value
from schemas.catalogue import plan_tables
from schemas.errors import BadInputError, Problem, did_you_mean
from schemas.plans import PLANS


def require_plan(plan: str) -> None:
    if plan not in PLANS:
        fix = did_you_mean(str(plan), PLANS) or f"Choose from: {', '.join(PLANS)}."
        raise BadInputError([Problem(f"There is no plan {plan!r}.", fix)])


def plan_date(given: dt.date | str | None) -> dt.date | None:
    return None if given is None else required_date(given, "date")


def required_date(given: dt.date | str, argument: str) -> dt.date:
    try:
        # As text, the dates of NumPy and pandas read like Python's, and their NaT is refused.
        return dt.datetime.fromisoformat(str(given)).date()
    except ValueError:
        problem = Problem(f"{given!r} is not a date.", 'Write it as "2024-05-03".', argument)
        raise BadInputError([problem]) from None


def assignments(settings: Mapping[str, Any] | None, within: str = "") -> Iterator[str]:
    """Give the settings as `--set` takes them.

    Only a key at the top is split at its dots, since one further down may be a file's name.
    """
    for key, value in (settings or {}).items():
        name = f"{within}.{json.dumps(str(key), ensure_ascii=False)}" if within else key
        if isinstance(value, Mapping):
            yield from assignments(value, name)
        elif value is not None:
            yield f"{name}={toml_value(_plain(value))}"


def _plain(value: Any) -> Any:
    """Turn a value of NumPy, pandas or pathlib into one that TOML can hold."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | pl.Series):
        return [_plain(each) for each in value]
    if isinstance(value, dt.datetime):
        return value.date()
    return value if isinstance(value, int | float | dt.date | dt.time) else str(value)


def write_extracts(frames: Mapping[str, Any], plan: str, extracts: Path) -> None:
    known = plan_tables(plan)
    problems = []
    for name, frame in frames.items():
        if name not in known:
            fix = did_you_mean(str(name), known) or f"It reads: {', '.join(known)}."
            problems.append(Problem(f"The {plan} plan has no table {name!r}.", fix))
            continue
        if frame is None:
            continue
        try:
            _as_polars(frame).write_parquet(extracts / f"{name}.parquet")
        except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
            fix = "Give a Polars or pandas frame, with values of one type in each column."
            problems.append(Problem(f"It cannot be read as a table ({error}).", fix, name))
    if problems:
        raise BadInputError(problems)


def _as_polars(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    if isinstance(frame, str | os.PathLike):
        raise TypeError("it is a name, not a frame")
    if hasattr(frame, "reset_index") and any(frame.index.names):  # As pandas' groupby leaves it.
        frame = frame.reset_index(drop=set(frame.index.names) <= set(getattr(frame, "columns", ())))
    if hasattr(frame, "select_dtypes"):
        frame = frame.apply(_of_one_type) if len(frame) else frame
    table = pl.DataFrame(frame)
    if not table.width:
        raise ValueError("it has no columns")
    return table


def _of_one_type(column: Any) -> Any:
    """pandas reads a sheet's codes 900 and A-77 as a number and a text, which Arrow refuses."""
    if column.dtype != object or len(set(map(type, column.dropna()))) < 2:
        return column
    return column.map(_as_text, na_action="ignore")


def _as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    # A fourth decimal keeps the number 1.234 from being read as 1,234.
    return re.sub(r"\.\d{3}$", r"\g<0>0", str(cell)) if isinstance(cell, float) else str(cell)
