"""The types that data frames really have."""

import io
from datetime import date, datetime, timedelta
from decimal import Decimal
from math import copysign, inf, nan

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.tasks.ingest.files import MAY_3, read, values

LATE = datetime(2024, 5, 3, 22, 30)  # In UTC, where a column has a zone.
MAY_4 = MAY_3 + timedelta(1)


def read_sales(folder, **columns):
    columns = {"date": [MAY_3], "sku": ["A"], "units": [1]} | columns
    pq.write_table(pa.table(columns), out := io.BytesIO())
    return read(folder, "sales [1].parquet", out.getvalue())


@pytest.mark.parametrize(
    ("column", "cells", "expected"),
    [
        ("sku", pl.Series(["007"], dtype=pl.Categorical).to_arrow(), "007"),
        ("sku", pl.Series(["b"], dtype=pl.Enum(["a", "b"])).to_arrow(), "b"),
        ("sku", pa.array([7.0]).dictionary_encode(), "7"),
        ("sku", pa.array([2**63 + 5], pa.uint64()), "9223372036854775813"),
        ("sku", [7791234567890.0], "7791234567890"),
        ("sku", [Decimal("7.00")], "7"),
        ("sku", [b"A7"], "A7"),
        ("location", [nan], None),
        ("location", pa.nulls(1), None),
        ("units", [nan], None),
        ("units", pa.array([0.1], pa.float32()), 0.1),
        ("units", pa.array([2.0**25], pa.float32()), 2**25),
        ("units", [Decimal("1.234")], 1.234),
        ("units", pa.array([Decimal("1.234")], pa.decimal256(50, 3)), 1.234),
        ("date", pa.array([LATE], pa.timestamp("ns")), MAY_3),
        ("date", pa.array([LATE], pa.timestamp("us", "Europe/Madrid")), MAY_4),
        ("date", pa.array([LATE], pa.timestamp("us", "+05:30")), MAY_4),
        ("date", pa.array([LATE], pa.timestamp("us", "-03:30")), MAY_3),
        ("date", [20240503], MAY_3),
    ],
)
def test_a_type_is_read_rightly(tmp_path, column, cells, expected):
    assert values(read_sales(tmp_path, **{column: cells}), column) == [expected]


@pytest.mark.parametrize(
    ("column", "cells", "says"),
    [
        ("sku", pa.array([7791234567890.0], pa.float32()), "has been rounded"),
        ("sku", [9007199254740993.0], "has been rounded"),
        ("sku", [["a"]], "<list> is not a text"),
        ("sku", [b"\xff"], "<bytes> is not a text"),
        ("units", [{"a": 1}], "<record> is not a text"),
        ("units", [True], "true is not a number"),
        ("units", [-inf], "too large"),
        ("date", pa.array([2**31 - 1], pa.date32()), "not between 1990 and 2099"),
        ("date", [date(24, 5, 3)], "not a date"),
    ],
)
def test_a_value_that_does_not_fit_is_a_bad_cell(tmp_path, column, cells, says):
    ((row, name, value, message, *_),) = read_sales(tmp_path, **{column: cells}).bad_cells.rows()
    assert (row, name) == (2, column)
    assert says in f"{value} {message}"


def test_columns_that_are_not_read_may_be_of_any_type(tmp_path):
    others = {"id": pa.array([b"\xff" * 16], pa.uuid()), "tags": [["a"]], "^.*$": [1]}
    assert values(read_sales(tmp_path, **others)) == [(MAY_3, "A", 1)]


def test_the_index_of_a_pandas_frame_is_not_a_depot(tmp_path):
    table = pa.table({"sku": ["A"], "north": [1], "south": [2], "__index_level_0__": [9]})
    pq.write_table(table, out := io.BytesIO())
    assert values(read(tmp_path, "stock.parquet", out.getvalue()), "units") == [1, 2]


def test_zero_has_no_sign(tmp_path):
    assert copysign(1, *values(read_sales(tmp_path, units=[-0.0]), "units")) == 1


def test_no_rows(tmp_path):
    table = pa.table({"sku": pa.array([], pa.string()), "units": pa.array([], pa.float64())})
    pq.write_table(table, out := io.BytesIO())
    extract = read(tmp_path, "stock.parquet", out.getvalue())
    assert (extract.rows.columns, values(extract)) == (["row", "sku", "units"], [])
