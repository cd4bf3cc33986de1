import pytest

from flows import purchase
from schemas.errors import BadInputError, TransientError, VerificationError
from tasks import pipeline
from tasks.plans.purchase import steps as purchase_steps
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace
from tests.workspaces import DAY, TWO_DEPOTS_ORDER, Published, two_depots


def run_flow(site):
    with open_job(Workspace.at(site.root), "purchase", DAY, (), print) as job:
        return Published(purchase.run(job).folder)


def spy(monkeypatch, module, name, failures=()):
    """Count calls, and fail the first ones."""
    calls, original, failures = [], getattr(module, name), list(failures)

    def spied(*args, **kwargs):
        calls.append(name)
        if failures:
            raise failures.pop(0)
        return original(*args, **kwargs)

    monkeypatch.setattr(module, name, spied)
    return calls


@pytest.mark.parametrize("engine", ["auto", "scip"])
def test_two_depots_get_the_known_order_and_the_same_bytes_again(site, engine):
    plan = two_depots(site).plan(f"purchase.engine={engine}")
    assert plan.ordered == TWO_DEPOTS_ORDER
    summary = plan.summary
    assert [summary[key] for key in ("status", "objective", "bound", "gap")] == [
        "optimal",
        10,
        10,
        0,
    ]
    assert plan.reason("L2") == "1.7 days of stock against a target of 5; the litre truck is full"
    assert sorted(summary["inputs"]) == ["products.csv", "sales.csv", "stock.csv"]
    files = plan.files()
    assert site.plan(f"purchase.engine={engine}").files() == files


@pytest.mark.usefixtures("prefect_server")
def test_a_step_that_fails_once_is_retried_alone(site, monkeypatch):
    reads = spy(monkeypatch, pipeline, "stage_files")
    estimates = spy(monkeypatch, purchase_steps, "estimate_demand", [TransientError("busy")])
    assert run_flow(two_depots(site)).ordered == TWO_DEPOTS_ORDER
    assert (len(reads), len(estimates)) == (1, 2)


@pytest.mark.usefixtures("prefect_server")
def test_bad_data_is_not_retried(site, monkeypatch):
    checks = spy(monkeypatch, pipeline, "screened_inputs")
    with pytest.raises(BadInputError, match="no rows for the stock table"):
        run_flow(site.sales(A=1))
    assert len(checks) == 1


@pytest.mark.usefixtures("prefect_server")
def test_a_plan_that_fails_verification_is_not_published(site, monkeypatch):
    solve = purchase_steps.solve_problem

    def overloading(problem, **options):
        result = solve(problem, **options)
        result.plan[:] = 99
        return result

    monkeypatch.setattr(purchase_steps, "solve_problem", overloading)
    with pytest.raises(VerificationError):
        run_flow(two_depots(site))
    assert not (site.root / "out").exists()
