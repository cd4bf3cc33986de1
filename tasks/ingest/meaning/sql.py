"""Parse and run the SQL of `where` and `compute`, in a DuckDB that can reach nothing else.

Cells are text until an expression says otherwise. Each use of a header is typed by its place: a
number in `"Qty" * 2`, text in `"Code" LIKE '0%'`. So the meaning does not change with each night's
cells, and one unreadable cell spoils only its own row.
"""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, Literal

import duckdb
import polars as pl

from tasks.ingest.grid import UnreadableError

Use = Literal["text", "number", "code", "date", "flag", "addend", "any"]
"""A `code` is compared with a number, but need not be one. An `addend` is a number or a date, and
`any` may be text as well: for those two the cells decide."""

_Node = dict[str, Any]
_OF_NUMBERS = re.compile(
    r"[*/%^]+|abs|round|floor|ceil(ing)?|trunc|sign|pow(er)?|make_date|to_\w+s"
)
_OF_DATES = re.compile(r"(iso)?(year|dow)|month|week|day\w*|quarter|last_day|strftime|date_?\w+")
_CHOOSING = {"greatest", "least", "nullif", "ifnull"}
_NOT_OF_THE_ROW = re.compile(
    r"now|today|age|random|.*uuid.*|(get_)?current_.*|.*_timestamp|getenv|getvariable|sleep_ms"
    r"|nextval|setseed|write_log|read_.*|glob|unnest|unlist"
)
_BLANKS = {"VARCHAR": "''", "BOOLEAN": "false", "DOUBLE": "0", "BIGINT": "0", "INTEGER": "0"}


@dataclass(frozen=True)
class Operand:
    """One use of a header in an expression."""

    header: str
    use: Use
    fills_blanks: bool
    """In a comparison or a sum, a blank is '' or 0 as in a spreadsheet. Elsewhere it is NULL."""
    is_needed: bool = False
    """Something is taken away from it, so if it is blank, the whole expression is."""


@dataclass(frozen=True)
class Formula:
    setting: str
    """What messages call it, such as "where" or "compute for units"."""
    text: str
    sql: str
    """With a placeholder for each operand."""
    operands: tuple[Operand, ...]

    @property
    def is_header(self) -> bool:
        return self.sql == _placeholder(0)

    def refusal(self, why: str, fix: str = "Correct it in surtido.toml.") -> UnreadableError:
        return UnreadableError(f"The setting {self.setting} ({self.text}) {why}.", fix)


def quoted(header: str) -> str:
    return '"' + header.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


@cache
def _database() -> duckdb.DuckDBPyConnection:
    return duckdb.connect(
        config={
            "enable_external_access": False,
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "temp_directory": "",
            "memory_limit": "2GB",
            "threads": 1,
            "lock_configuration": True,
        }
    )


@lru_cache(maxsize=500)
def parse(setting: str, text: str, result: Use) -> Formula:
    """Accept one expression over one row's cells, and nothing else."""
    unparsed = Formula(setting, text, "", ())
    with _database().cursor() as database:
        [(found,)] = database.execute(
            "SELECT json_serialize_sql(?)", [f"SELECT (\n{text}\n)"]
        ).fetchall()
        tree = json.loads(found)
        if tree.get("error"):
            raise unparsed.refusal(
                f"is not a SQL expression: {tree['error_message']}",
                "Put headers in \"double quotes\" and text in 'single quotes'.",
            )
        query = tree["statements"][0]["node"]
        is_alone = len(tree["statements"]) == 1 and len(query.get("select_list", ())) == 1
        clauses = ("where_clause", "modifiers", "group_expressions", "having", "qualify")
        if not is_alone or query["from_table"]["type"] != "EMPTY" or any(map(query.get, clauses)):
            raise unparsed.refusal("is more than one expression")
        operands: list[Operand] = []
        _take_operands(query["select_list"][0], result, result == "flag", operands, unparsed)
        [(sql,)] = database.execute("SELECT json_deserialize_sql(?)", [json.dumps(tree)]).fetchall()
    return Formula(setting, text, sql.removeprefix("SELECT "), tuple(operands))


def run(formula: Formula, cells: pl.DataFrame, types: Sequence[str]) -> pl.DataFrame:
    """Give each row's `value`, and whether working it out `failed`.

    `cells` has one column of text for each operand, in order, and `types` its type in SQL.
    """
    query = "SELECT r[1] AS value, r IS NULL AS failed FROM (SELECT TRY([{}]) AS r FROM cells)"
    try:
        return _query(query, formula, cells, types)
    except duckdb.Error as error:
        raise formula.refusal(f"cannot be worked out: {_first_line(error)}") from None


def why_it_fails(formula: Formula, cells: pl.DataFrame, types: Sequence[str]) -> str:
    """DuckDB's own words for a row that `run` marked as failed."""
    try:
        _query("SELECT {} FROM cells", formula, cells, types)
    except duckdb.Error as error:
        return _first_line(error)
    return "it has no value"


def _query(query: str, formula: Formula, cells: pl.DataFrame, types: Sequence[str]) -> pl.DataFrame:
    sql = formula.sql
    for at, (operand, kind) in enumerate(zip(formula.operands, types, strict=True)):
        value = f"CAST({quoted(cells.columns[at])} AS {kind})"
        if operand.fills_blanks and kind in _BLANKS:
            value = f"coalesce({value}, {_BLANKS[kind]})"
        sql = sql.replace(_placeholder(at), value)
    with _database().cursor() as database:
        database.register("cells", cells.to_arrow())
        return pl.DataFrame(database.sql(query.format(sql)).to_arrow_table())


def _first_line(error: duckdb.Error) -> str:
    return str(error).partition("\n")[0].partition(": ")[2].removesuffix(".")[:200]


def _placeholder(at: int) -> str:
    return f"__operand_{at}__"


def _take_operands(
    node: _Node, use: Use, fills: bool, operands: list[Operand], formula: Formula
) -> None:
    """List the headers under a node of the syntax tree, and put placeholders in their places."""
    name = node.get("function_name", "").lower()
    if node["class"] in ("SUBQUERY", "WINDOW", "STAR", "PARAMETER") or (
        _NOT_OF_THE_ROW.fullmatch(name) and name != "to_timestamp"
    ):
        raise formula.refusal(
            "reaches beyond the cells of one row",
            "Use only the file's headers and functions of them. For another file, use join.",
        )
    if node["class"] == "COLUMN_REF":
        operands.append(Operand(".".join(node["column_names"]), use, fills))
        node["column_names"] = [_placeholder(len(operands) - 1)]
        return
    for at, (key, child) in enumerate(_children(node)):
        is_condition = key == "when_expr" or (name == "if" and at == 0)
        own: tuple[Use, bool] = ("flag", True) if is_condition else _use_below(node, use, fills)
        _take_operands(child, *own, operands, formula)
        if name == "-" and at == 0 and own[0] == "addend" and child["class"] == "COLUMN_REF":
            operands[-1] = replace(operands[-1], is_needed=True)


def _children(node: _Node | list[Any], key: str = "") -> Iterator[tuple[str, _Node]]:
    """The expressions directly below a node, each with the name of its part."""
    for name, part in node.items() if isinstance(node, dict) else ((key, each) for each in node):
        if isinstance(part, dict) and "class" in part:
            yield name, part
        elif isinstance(part, dict | list):
            yield from _children(part, name)


def _use_below(node: _Node, use: Use, fills: bool) -> tuple[Use, bool]:
    """How a node uses its operands, given how it is used itself, and whether blanks are filled."""
    kind, name = node["type"], node.get("function_name", "").lower()
    if node["class"] == "CONJUNCTION" or kind == "OPERATOR_NOT":
        return "flag", True
    if kind.startswith("COMPARE_"):
        return _compared_as(node), "DISTINCT" not in kind
    if node["class"] == "CAST":
        return _cast_as(node), False
    if kind == "OPERATOR_COALESCE" or name in _CHOOSING:
        return use, False
    if node["class"] == "CASE" or name == "if":
        return use, fills
    if name in ("+", "-"):
        is_binary = len(list(_children(node))) == 2
        return ("addend", True) if is_binary else ("number", fills)
    if _OF_NUMBERS.fullmatch(name):
        return "number", fills and use == "flag"
    return ("date", False) if _OF_DATES.fullmatch(name) else ("text", fills and "NULL" not in kind)


def _compared_as(node: _Node) -> Use:
    is_order = any(word in node["type"] for word in ("THAN", "BETWEEN"))
    for _, child in _children(node):
        if child["class"] == "CAST":
            return _cast_as(child)
        constant = child.get("literal", {})
        kind, text = constant.get("kind"), constant.get("text", "")
        if kind == "BOOLEAN":
            return "flag"
        if kind in ("INTEGER", "NUMERIC"):
            return "number" if is_order else "code"
        if kind == "STRING" and re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return "date"
        if kind == "STRING":
            return "number" if is_order and re.fullmatch(r"-?[\d.]+", text) else "text"
    return "any"


def _cast_as(node: _Node) -> Use:
    target = node["type_expr"].get("type_name", "").lower()
    if re.search("int|double|float|real|decimal|numeric", target):
        return "text" if node.get("try_cast") else "number"
    return "date" if target == "date" else "flag" if target.startswith("bool") else "text"
