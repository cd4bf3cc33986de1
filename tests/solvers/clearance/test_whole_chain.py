from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from deployments.samples.clearance.given_demand import ChainSize, generate, with_all_columns
from solvers.clearance.ranking import rank_references
from solvers.clearance.season import read_season
from solvers.clearance.stores.build import ClusterTables, split_clusters
from solvers.clearance.stores.plan import plan_stores
from tests.solvers.clearance.chains import PLAN_DATE, paper, run, run_paper

SMALL = ChainSize(countries=3, groups=2, clusters=2, references=4, stores=9, prices=3, periods=2)


def generated(size=SMALL, seed=0):
    return with_all_columns(generate(PLAN_DATE, size, seed).extracts)


@pytest.mark.parametrize("engine", ["auto", "scip"])
def test_the_papers_example(engine):
    done = run_paper({"engine": engine})
    quality = done.countries.quality
    assert (quality.status, quality.gap) == ("optimal", 0)
    assert quality.objective == quality.bound == pytest.approx(73.8855)
    assert done.by_country("units") == {"M1": 1, "M2": 3}
    assert done.countries.markdowns["price"].to_list() == [5.99, 5.99, 12.99, 12.99]
    assert list(done.countries.totals.values()) == [35.9, 37.96, 2, 1.436, 0.5385]
    assert done.stores.totals == {"transport_cost": 2.3335, "unmet_units": 0}
    assert sum(done.by_store("received").values()) == 6
    assert done.legs["R1 A1 A2"] == 3
    assert not done.countries.warnings and not done.stores.warnings


@pytest.mark.parametrize("seed", range(3))
def test_stores_get_nearly_all_that_countries_were_given(seed):
    done = run(generated(ChainSize(groups=1), seed), max_gap=0.01)
    planned, delivered = done.stores.clusters["planned_units", "delivered_units"].sum().row(0)
    assert planned == done.countries.country_shipments["units"].sum() > 500
    assert delivered >= 0.99 * planned


@pytest.mark.parametrize("engine", ["balance", "greedy"])
def test_a_heuristic_is_published_with_its_distance_from_the_optimum(engine):
    done = run(generated(), engine=engine, periods=2)
    profits = dict(done.countries.engines["engine", "profit"].rows())
    quality = done.countries.quality
    assert quality.status == "feasible" and quality.gap > 0
    assert quality.objective == pytest.approx(profits[engine])
    assert quality.bound == pytest.approx(profits["optimised"])


def test_the_order_of_input_rows_changes_nothing():
    tables = generated()
    shuffled = {
        name: rows.sample(fraction=1, shuffle=True, seed=1) for name, rows in tables.items()
    }
    one, other = (vars(r.countries) | vars(r.stores) for r in (run(tables), run(shuffled)))
    for name, value in one.items():
        assert (
            value.equals(other[name]) if isinstance(value, pl.DataFrame) else value == other[name]
        )


def test_a_cluster_can_be_solved_from_parquet_files(tmp_path):
    done = run_paper()
    (cluster,) = split_clusters(read_season(done.tables), done.countries.country_shipments)
    for name, frame in vars(cluster).items():
        frame.write_parquet(tmp_path / name)
    read = ClusterTables(**{file.name: pl.read_parquet(file) for file in tmp_path.iterdir()})
    assert_frame_equal(plan_stores(read, done.options).shipments, done.stores.shipments)


def test_the_published_demand_gives_the_same_plan_when_fed_back():
    first = run(generated(), periods=2)
    again = run(first.tables | {"clearance_demand": first.countries.clearance_demand}, periods=2)
    assert again.countries.quality == first.countries.quality


@pytest.mark.parametrize("seed", range(12))
def test_ragged_chains_give_plans_that_pass_the_recheck(seed):
    rng = np.random.default_rng(seed)
    tables = generated(replace(SMALL, stores=7, references=3), seed)
    for name in ("stock", "sales", "clearance_demand"):
        tables[name] = tables[name].sample(fraction=rng.uniform(0.3, 1), seed=seed)
    places = tables["locations"]
    platforms = pl.Series(rng.choice(["P", "Q", "R", ""], places.height)).replace("", None)
    tables["locations"] = places.with_columns(platform=platforms)
    tables["groups"] = tables["groups"].with_columns(salvage_price=rng.choice([0.0, 3, 14]))
    settings = {
        "periods": 2,
        "min_discount": rng.choice([0.1, 0.4, 0.7]),
        "min_country_units": rng.choice([0, 12]),
        "max_salvage_share": rng.choice([1, 0.3, 0]),
        "max_dc_leftover_share": rng.choice([1, 0]),
        "min_store_units": rng.choice([1, 2]),
        "store_transfers": bool(seed % 4),
        "discount_late_revenue": bool(seed % 2),
        "platform_transfer_rate": rng.choice([0, 0.013]),
    }
    fast, exact = (run(tables, engine=engine, **settings) for engine in ("auto", "scip"))
    assert fast.countries.quality.objective == pytest.approx(exact.countries.quality.objective)
    assert fast.countries.quality.status == "optimal"
    assert run(tables, engine="greedy", **settings).countries.quality.gap >= 0


def test_a_chain_without_distribution_centres_only_reprices_and_swaps():
    done = run_paper(
        locations="J1,store,M1,,L1 J2,store,M1,,L1 J3,store,M2 J4,store,M2", stock="J1,R1,4"
    )
    assert done.legs == {"R1 J1 L1": 2, "R1 L1 J2": 2}
    assert done.countries.quality.objective == pytest.approx(17.95 + 2 * 5.99 + 1)


def test_references_rank_by_sell_through_then_days_of_stock_then_units():
    tables = paper(
        products="+ R2,G,N R3,G,N R4,G,N Old,G,N",
        stock="+ A1,R2,1 A1,R3,16 A1,R4,5",
        sales="+ J1,R2,7 J1,R3,8 J1,Old,9",
    )
    ranking = rank_references(read_season(tables), tables)
    assert ranking["reference", "sell_through", "days_of_stock", "units_left"].rows() == [
        ("R2", 0.875, 1, 1),
        ("R3", 0.3333, 14, 16),
        ("R1", 0.3333, 14, 8),
        ("R4", 0, None, 5),
    ]


def test_a_cluster_sold_only_where_there_is_no_store_stays_where_it_is():
    done = run_paper(
        locations="+ W3,warehouse,M3,A1",
        products="+ R2,G,O",
        stock="+ W3,R2,5 A1,R2,5",
        prices="+ M3,G,O,20",
        price_ladder="+ M3,G,9",
    )
    assert done.by_country("cap")["M3"] == 0
    assert set(done.stores.shipments["reference"]) == {"R1"}


def test_a_chain_without_sales_shares_equally():
    assert run_paper(sales="").by_store("received") == {"J1": 2, "J2": 1, "J3": 2, "J4": 1}


@pytest.mark.parametrize("units", [3 * 10**9, 10**12])
def test_stock_beyond_32_bits_is_shared_out_and_passes_the_recheck(units):
    assert run_paper(stock=f"W1,R1,{units}").legs == {"R1 W1 J1": units / 2, "R1 W1 J2": units / 2}
