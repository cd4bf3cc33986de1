from dataclasses import replace

import pytest

from deployments.samples.shelf import generate
from flows import shelf
from schemas.errors import VerificationError
from tasks.plans.shelf import steps
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace
from tests.tasks.plans.shelf.shelves import HEADER, milks, plan_shelf, shelf_site
from tests.workspaces import DAY, Published


@pytest.mark.parametrize(("columns", "profit"), [(154, 363.42), (14, 173.55)])
def test_thirty_milks_earn_the_known_profit_and_the_same_bytes_again(site, columns, profit):
    plan = plan_shelf(milks(site), f"shelf.columns={columns}")
    assert (plan.summary["status"], round(plan.summary["objective"], 2)) == ("optimal", profit)
    assert plan.table("planogram").shape == (7 * columns, 3)
    assert plan.table("facings")["profit"].sum() == pytest.approx(profit, abs=0.005)
    assert columns == 14 or plan.summary["totals"]["delisted"] == 6
    files = plan.files()
    assert "sensitivity.csv" not in files
    assert plan_shelf(site, f"shelf.columns={columns}").files() == files


@pytest.mark.usefixtures("prefect_server")
def test_the_sample_beats_todays_shelf_and_gets_its_analysis(site):
    generate(DAY).write(site.root)
    with open_job(Workspace.at(site.root), "shelf", DAY, (), print) as job:
        plan = Published(shelf.run(job).folder)
    assert plan.summary["warnings"] == []
    assert plan.table("comparison")["gain"].sign().to_list() == [0, 1, 1, 1]
    holding = plan.table("sensitivity").filter(setting="holding_rate")["profit"].to_list()
    assert plan.summary["objective"] > holding[0] > holding[1]
    assert site.query("SELECT count(*) FROM shelf_planogram") == [(392,)]


def test_a_variant_is_the_plan_of_its_setting_and_may_have_none(site):
    shelf_site(site, f"{HEADER},units_per_facing", "A,milk,x,1,10,1,1,4", settings="columns = 1")
    tried = plan_shelf(site, sensitivity=True).table("sensitivity")
    assert tried.height == 8
    rerun = plan_shelf(site, "shelf.space_elasticity=0.3").summary["objective"]
    profits = dict(tried.filter(setting="space_elasticity").select("value", "profit").rows())
    assert profits == {0.3: rerun, 0.8: None}
    assert "restocking cannot keep up" in tried["note"][1]


def test_a_plan_that_fails_verification_is_not_published(site, monkeypatch):
    solve = steps.solve_problem

    def upside_down(problem, **options):
        result = solve(problem, **options)
        return replace(result, planogram=tuple(column[::-1] for column in result.planogram))

    monkeypatch.setattr(steps, "solve_problem", upside_down)
    with pytest.raises(VerificationError, match="the profit is"):
        plan_shelf(milks(site), "shelf.columns=14")
    assert not (site.root / "out").exists()
