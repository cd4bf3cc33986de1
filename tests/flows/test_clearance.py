import pickle
from dataclasses import replace

import polars as pl
import pytest

from deployments.samples.clearance.given_demand import ChainSize, generate
from flows import clearance
from schemas.errors import TransientError, VerificationError
from tasks.plans.clearance import batches, steps
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace
from tests.flows.test_purchase import spy
from tests.solvers.clearance.chains import PLAN_DATE
from tests.tasks.plans.clearance.sites import LEGS, Chain, every_file, legs
from tests.workspaces import Published


def run_flow(site):
    with open_job(Workspace.at(site.root), "clearance", PLAN_DATE, (), print) as job:
        return Published(clearance.run(job).folder)


@pytest.mark.parametrize("engine", ["auto", "scip"])
def test_the_sources_example_gets_its_figures_and_the_same_bytes_again(tmp_path, engine):
    chain = Chain(tmp_path)
    plan = chain.plan(f"clearance.engine={engine}")
    summary = plan.summary
    assert (summary["status"], summary["objective"], plan.warnings) == ("optimal", 73.8855, "")
    assert summary["totals"] == {
        "regular_revenue": 35.9,
        "clearance_revenue": 37.96,
        "salvage_revenue": 2,
        "shipping_cost": 1.436,
        "transfer_cost": 0.5385,
        "transport_cost": 2.3335,
        "unmet_units": 0,
    }
    assert plan.table("country_shipments")["country", "units"].rows() == [("M1", 1), ("M2", 3)]
    assert plan.table("markdowns")["price"].to_list() == [5.99, 5.99, 12.99, 12.99]
    assert plan.table("store_targets")["received"].to_list() == [2, 1, 2, 1]
    files = every_file(plan)
    assert every_file(chain.plan(f"clearance.engine={engine}")) == files
    assert chain.query("SELECT sum(units) FROM clearance_shipments") == [(9,)]


def test_clusters_that_share_a_task_get_the_same_plan(site, monkeypatch):
    generate(PLAN_DATE, ChainSize(countries=3, groups=2, references=4, stores=9)).write(site.root)
    files = every_file(site.plan(day=PLAN_DATE, plan="clearance"))
    monkeypatch.setattr(batches, "_MOST_BATCHES", 4)
    plan = site.plan(day=PLAN_DATE, plan="clearance")
    assert every_file(plan) == files
    assert plan.table("store_targets").height == 9 * 6


def test_the_demand_that_was_published_can_be_fed_back(tmp_path):
    chain = Chain(tmp_path)
    demand = every_file(chain.plan())["clearance_demand.csv"]
    (tmp_path / "extracts" / "clearance_demand.csv").write_bytes(demand)
    assert chain.plan().summary["objective"] == 73.8855


def test_a_plan_that_ships_nothing_is_published(tmp_path):
    plan = Chain(tmp_path).change(blocks="location M1 M2").plan()
    assert legs(plan) == {}
    assert "Nothing is shipped." in (plan.folder / "report.html").read_text(encoding="utf-8")


def test_out_of_time_scip_leaves_the_stores_to_the_fast_method(tmp_path):
    plan = Chain(tmp_path).plan("clearance.engine=scip", "clearance.time_limit_seconds=1e-9")
    assert "the fast method, which is exact too, chose them: G N." in plan.warnings
    assert plan.summary["totals"]["unmet_units"] == 0


def test_what_a_clusters_task_takes_and_gives_can_go_to_another_process(tmp_path, monkeypatch):
    solve = steps.solve_stores.fn

    def by_pickle(*arguments):
        return pickle.loads(pickle.dumps(solve(*pickle.loads(pickle.dumps(arguments)))))

    monkeypatch.setattr(steps.solve_stores, "fn", by_pickle)
    assert legs(Chain(tmp_path).plan()) == LEGS


@pytest.mark.usefixtures("prefect_server")
def test_a_cluster_that_fails_once_is_retried_without_model_one_or_the_other(tmp_path, monkeypatch):
    model_one = spy(monkeypatch, steps, "plan_countries")
    model_two = spy(monkeypatch, batches, "plan_stores", [TransientError("busy")])
    assert legs(run_flow(Chain(tmp_path).with_second_cluster()))
    assert (len(model_one), len(model_two)) == (1, 3)


@pytest.mark.usefixtures("prefect_server")
def test_a_plan_that_fails_verification_is_not_published(tmp_path, monkeypatch):
    plan_stores = batches.plan_stores

    def overdrawing(*arguments):
        outcome = plan_stores(*arguments)
        return replace(outcome, shipments=outcome.shipments.with_columns(pl.col("units") * 2))

    monkeypatch.setattr(batches, "plan_stores", overdrawing)
    with pytest.raises(VerificationError, match="sends more than it has"):
        run_flow(Chain(tmp_path))
    assert not (tmp_path / "out").exists()
