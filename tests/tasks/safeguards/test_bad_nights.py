"""A spoilt export ends in a hold that names its cause, or in the right order."""

import random

import polars as pl
import pytest
from polars import col

from benchmarks.company import Habits, made_up
from tests.tasks.safeguards.nights import FAULTS, distance, outcome, spoil, stored, twin

LAST_DAY = col("date") == col("date").max()


def times(factor, where=True):
    units = pl.when(where).then((col("units") * factor).round()).otherwise("units")
    return lambda rows, _: rows.with_columns(units=units)


def renamed(column, old, new, where=True):
    names = pl.when(where).then(col(column).replace(old, new)).otherwise(column)
    return lambda rows, _: rows.with_columns(names.alias(column))


BAD_NIGHTS = {
    "old list": ("open_orders", lambda _, old: old, "still those of 2024-05-10"),
    "empty list": ("open_orders", lambda rows, _: rows.clear(), "have left the list"),
    "order not entered": (
        "open_orders",
        lambda rows, _: rows.filter(col("order_date") < col("order_date").max()),
        "Our order of 2024-05-10 was delivered, but no list",
    ),
    "past doubled": ("sales", times(2), "already known have changed"),
    "last day in cases": ("sales", times(12, LAST_DAY), "2024-05-10 are far more than usual"),
    "last day until 10:00": ("sales", times(0.2, LAST_DAY), "2024-05-10 are far less than usual"),
    "sales cut": ("sales", lambda rows, _: rows.filter(col("sku") < "P12"), "have changed"),
    "no stock": ("stock", times(0), "40 lines is 0 units"),
    "stock twice": ("stock", lambda rows, _: pl.concat([rows, rows]), "is 2 times what"),
    "stock cut": ("stock", lambda rows, _: rows.head(30), "no row for 10 lines"),
    "cut in a number": ("stock", times(0.1, pl.int_range(40) == 39), "P19 at south (row 41"),
    "old stock": ("stock", lambda _, old: old.drop("date"), "just as it was on 2024-05-10"),
    "stock not exported": ("stock", lambda _, old: old, "stock has not come"),
    "new code": ("stock", renamed("sku", "P03", "X03"), "P03 at north, now X03"),
    "respelt depot": (
        "stock",
        renamed("location", "north", "NORTH", pl.int_range(40) == 0),
        "'NORTH'. Did you mean 'north'?",
    ),
    "no pallets": ("products", lambda rows, _: rows.drop("units_per_pallet"), "units_per_pallet"),
    "no products": ("products", lambda rows, _: rows.clear(), "products table is gone"),
}
PUT_RIGHT = ("empty list", "sales cut", "respelt depot", "no pallets")


@pytest.mark.parametrize("name", BAD_NIGHTS)
def test_a_bad_night_is_held_and_named(running, company, name):
    table, fault, cause = BAD_NIGHTS[name]
    tables = company.exports()
    company.export(tables | {table: fault(tables[table], running.yesterday[table])})
    said = outcome(company, approve=True)  # As a nightly script would.
    assert "is held" in said and cause in said and f"{table}.csv: " in said
    for folder in ("out", "outbox"):
        assert not list((company.folder / folder).rglob(f"*{company.today}*"))
    if name in PUT_RIGHT:
        company.export()
        assert outcome(company) == running.right
        assert stored(company) == stored(running.sound)


@pytest.mark.parametrize("name", ["past doubled", "respelt depot"])
def test_a_file_of_another_name_puts_it_right(running, company, name):
    table, fault, _ = BAD_NIGHTS[name]
    tables = company.exports()
    company.export(tables | {table: fault(tables[table], None)})
    assert "is held" in outcome(company)
    tables[table].write_csv(company.folder / f"extracts/{table} again.csv", float_precision=0)
    assert outcome(company) == running.right
    assert stored(company) == stored(running.sound)


def test_bad_rows_go_when_the_next_night_is_right(company, tmp_path):
    skipping = twin(company, tmp_path / "skipping")
    tables = company.exports()
    bad = {name: BAD_NIGHTS[name][1] for name in ("respelt depot", "last day in cases")}
    stock, sales = (fault(tables[BAD_NIGHTS[name][0]], None) for name, fault in bad.items())
    company.export(tables | {"stock": stock, "sales": sales})
    assert "is held" in outcome(company)
    for each in (company, skipping):
        each.trade()
        each.export()
    order = outcome(company)
    assert isinstance(order, dict) and order == outcome(skipping)
    assert stored(company, ["sales", "stock"]) == stored(skipping, ["sales", "stock"])


@pytest.mark.parametrize(
    ("seed", "size", "habits"),
    [
        (1, (8, 2), Habits(2, numbers_orders=False, has_dated_names=True, is_untidy=True)),
        (2, (2, 2), Habits(lists_orders=False, has_date_column=False, sales_periods=1)),
    ],
)
def test_any_spoilt_export_is_held_or_harmless(tmp_path, seed, size, habits):
    company, chance = made_up(tmp_path / "company", habits, *size, seed), random.Random(seed)
    company.demand[company.period + 1] *= 3
    company.demand[company.period + 2] = 0
    assert company.live(4) == []
    for night, fault in enumerate(FAULTS):
        yesterday = company.exports()
        assert company.live(1) == []
        spoilt, table = twin(company, tmp_path / str(night)), chance.choice(list(yesterday))
        tables, detail = spoil(spoilt, yesterday, table, fault, chance)
        spoilt.export(tables)
        if isinstance(order := outcome(spoilt), dict):
            sound = twin(company, tmp_path / f"sound-{night}")
            sound.export()
            assert distance(order, outcome(sound)) <= 0.1, (table, fault, detail)
