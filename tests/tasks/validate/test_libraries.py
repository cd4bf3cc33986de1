"""Where Pandera and Polars do not behave as one would assume."""

from dataclasses import replace
from math import copysign

import pandera.polars as pa
import polars as pl
import pytest
from pandera.config import config_context
from pandera.errors import SchemaErrors

from tasks.validate.cells import bad_cells
from tasks.validate.stored_form import stored_form
from tests.tasks.ingest.files import MAY_3, TABLES, read


def faults(folder, table, text):
    return bad_cells(read(folder, f"{table}.csv", text), TABLES[table])["row", "column"].rows()


@pytest.mark.parametrize(
    "setting", [{"validation_enabled": False}, {"validation_depth": "SCHEMA_ONLY"}]
)
def test_pandera_cannot_be_switched_off(tmp_path, setting):
    with config_context(**setting):  # As its environment variables do.
        found = faults(tmp_path, "products", "sku,unit_cost,name\nA,-1,a\n,1,b\n")
    assert found == [(2, "unit_cost"), (3, "sku")]


def test_every_failure_has_its_own_row_among_blanks(tmp_path):
    lines = "".join(f"S{n},{['', -1, 1][n % 3]},x\n" for n in range(3000))
    found = faults(tmp_path, "products", f"sku,unit_cost,name\n{lines}")
    assert found == [(row, "unit_cost") for row in range(3, 3002, 3)]


def test_a_check_that_cannot_run_does_not_pass(tmp_path):
    broken = pa.Check(lambda data: data.lazyframe.select(pl.col("no such column")))
    table = TABLES["products"]
    table = replace(table, columns=tuple(replace(c, checks=(broken,)) for c in table.columns))
    with pytest.raises(SchemaErrors):
        bad_cells(read(tmp_path, "products.csv", "sku,name\nA,a\n"), table)


def test_a_letter_that_only_folds_to_ours_does_not_match(tmp_path):
    assert faults(tmp_path, "locations", "location,kind\nA,STORE\nB,ſtore\n") == [(3, "kind")]


def test_sums_stay_whole_and_zero_has_no_sign(tmp_path):
    text = "sku,units\nA,4630514110\nA,1\nB,0.3\nB,-0.1\nB,-0.2\n"
    large, zero = stored_form(read(tmp_path, "stock.csv", text), TABLES["stock"], MAY_3)["units"]
    assert (large, zero, copysign(1, zero)) == (4630514111, 0, 1)
