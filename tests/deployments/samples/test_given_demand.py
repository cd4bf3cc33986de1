import tomllib
from datetime import date

import polars as pl

from deployments.samples.clearance.given_demand import ChainSize, generate, with_all_columns
from schemas.clearance.settings import ClearanceSettings
from schemas.clearance.tables import TABLES
from solvers.clearance.planning.checks import check_tables

DAY = date(2025, 6, 2)


def test_it_passes_every_check():
    chain = generate(DAY)
    tables, options = (
        with_all_columns(chain.extracts),
        ClearanceSettings(**tomllib.loads(chain.settings)).clearance,
    )
    for table in TABLES:
        table.pandera_schema().validate(tables[table.name], lazy=True)
        assert not tables[table.name].select(table.key).is_duplicated().any()
    assert check_tables(tables, options) == ([], [])
    assert tables["sales"]["date"].max() < DAY < options.start


def test_it_has_the_size_asked_for_even_past_its_lists_of_names():
    size = ChainSize(countries=80, dcs=4, groups=11, clusters=1, references=2, stores=90, prices=3)
    tables = generate(DAY, size).extracts
    stores = tables["locations"].filter(kind="store")
    assert (stores.height, stores["country"].n_unique(), stores["dc"].n_unique()) == (90, 80, 4)
    assert tables["stock"].height == tables["locations"].height * 22
    assert tables["price_ladder"].height == 80 * 11 * 3


def test_stock_is_scarce_and_demand_falls_with_price():
    tables = generate(DAY).extracts
    demand = tables["clearance_demand"].filter(season="clearance").sort("price")
    curves = demand.group_by("country", "group", "cluster").agg(
        cheapest=pl.col("units").first(), dearest=pl.col("units").last()
    )
    assert (curves["cheapest"] > 2 * curves["dearest"]).all()
    assert 3 * curves["cheapest"].sum() > tables["stock"]["units"].sum()
