"""Leave unread a file or column that has the name of one of ours, but means something else.

This holds only for tables and columns declared as `added`. An earlier release ignored them, so a
workspace that ran then may hold a suppliers.csv of addresses, and must go on running.
"""

from dataclasses import replace

import polars as pl

from schemas.catalogue import all_tables
from schemas.errors import name_some
from schemas.table import Column, Table, Tables
from tasks.ingest.extract import Extract
from tasks.ingest.meaning.names import squash
from tasks.ingest.meaning.vocabulary import is_just
from tasks.validate.cells import bad_cells, column_problems


def without_misfits(extract: Extract, table: Table) -> Extract:
    """Give the extract without its misfit columns, or with no table if it is a misfit itself.

    Whatever the settings name is meant as ours, so its faults stay errors.
    """
    if table.added and not extract.settings.table and (why := _why_not_the_table(extract, table)):
        warning = (
            f"{extract.label} is not read as the {table.name} table, since {why}. If it is that "
            f'table, set table = "{table.name}" under [files."{extract.file}"]; if not, set '
            "ignore = true."
        )
        return Extract(extract.file, extract.sheet, None, warnings=(warning,))
    # The columns of other plans are stored too, so they must fit as well.
    others = (c for c in all_tables()[table.name].columns if c.name not in table.names)
    for column in (*table.columns, *others):
        guessed = column.name in extract.rows and column.name not in extract.chosen_columns
        if column.added and guessed and (why := _why_not_the_column(extract, table, column)):
            extract = _without_column(extract, column.name, why)
    return extract


def _why_not_the_table(extract: Extract, table: Table) -> str | None:
    for problem in column_problems(extract, table):
        if problem.column is None:
            return f"it cannot be read ({problem.message.removesuffix('.')})"
        if problem.column not in extract.rows:
            return f"it has no column {problem.column}"
    figures = [c.name for c in table.columns if c.type in ("number", "date")]
    if figures and extract.ignored_headers and not any(name in extract.rows for name in figures):
        return f"it has none of the columns {name_some(figures, 4)}"
    cells = bad_cells(extract, table)
    if cells["row"].n_unique() * 2 > extract.rows.height:
        return f"most of its rows do not fit: {_first_fault(cells)}"
    return None


def _why_not_the_column(extract: Extract, table: Table, column: Column) -> str | None:
    """A slip in a column that has our own name, and otherwise fits, is an error like any other."""
    name = column.name
    if problem := next((each for each in extract.problems if each.column == name), None):
        return f"it is in doubt ({problem.message.removesuffix('.')})"
    cells = bad_cells(extract, replace(table, columns=(column,), one_of=())).filter(column=name)
    unparsed = extract.bad_cells.filter(column=name).height
    mostly_bad = cells.height * 2 >= extract.rows[name].count() + unparsed
    is_synonym = squash(extract.headers.get(name, name)) != squash(name)
    return _first_fault(cells) if cells.height and (mostly_bad or is_synonym) else None


def _first_fault(cells: pl.DataFrame) -> str:
    cell = cells.row(0, named=True)
    value = "a cell" if cell["value"] is None else repr(cell["value"])
    return f"{value} in row {cell['row']} {cell['message'].removesuffix('.')}"


def _without_column(extract: Extract, name: str, why: str) -> Extract:
    header = extract.headers.get(name, name)
    warning = (
        f"{extract.label}: The column {header!r} is not read as {name}, since {why}. If it means "
        f"{name}, correct it; if not, add it to ignore_columns."
    )
    return replace(
        extract,
        rows=extract.rows.drop(name),
        bad_cells=extract.bad_cells.filter(pl.col("column") != name),
        problems=tuple(each for each in extract.problems if each.column != name),
        warnings=(*extract.warnings, warning),
    )


def without_foreign_codes(tables: Tables, declared: dict[str, Table]) -> tuple[Tables, list[str]]:
    """Blank each added column in which no code is a known one, such as an origin of countries.

    A wrong link in master data changes the order. So there, what could be a mistyped code stays,
    to be refused later, and only phrases, yes or no, and suppliers' names are taken as foreign.
    """
    found, warnings = dict(tables), []
    for name, table in declared.items():
        for column in table.columns:
            rows, kind = found[name], column.refers_to
            if not (column.added and kind and column.name in rows and rows[column.name].count()):
                continue
            codes = rows[column.name].drop_nulls().unique(maintain_order=True)
            known = (other[kind].unique() for other in tables.values() if kind in other)
            if any(codes.is_in(each.implode()).any() for each in known):
                continue
            if table.kind != "reference" or _are_words(codes, tables):
                found[name] = rows.with_columns(pl.lit(None, codes.dtype).alias(column.name))
                warnings.append(
                    f"The column {column.name} of the {name} table is not read, since it names no "
                    f"known {kind}: {name_some(codes, 3)}. If it means something else, add its "
                    "header to ignore_columns."
                )
    return found, warnings


def _are_words(codes: pl.Series, tables: Tables) -> bool:
    suppliers = {
        name for rows in tables.values() if "supplier" in rows for name in rows["supplier"].unique()
    }
    return all(" " in code or code in suppliers or is_just(code, "yes", "no") for code in codes)
