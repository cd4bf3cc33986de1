import inspect
import subprocess
import sys
from datetime import date, datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from deployments import api
from deployments.samples.catalogue import SAMPLES
from schemas.plans import PLANS
from tests.workspaces import DAY, TWO_DEPOTS_ORDER, ago, two_depots

RECENT = {"purchase": {"forecast": "recent-average", "horizon": 1}}


def frames(**changed):
    sales = pl.DataFrame({"date": [ago(n) for n in range(1, 15)], "sku": "007", "units": 10})
    return {"sales": sales, "stock": pl.DataFrame({"sku": ["007"], "units": [20]})} | changed


def ordered(result):
    rows = result.tables["orders"].select("location", "sku", "units").rows()
    return {(location, sku): units for location, sku, units in rows}


def everything_in(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_what_is_public_stays():
    """Programs depend on these. A release may add to them, and no more."""
    assert api.__all__ == ["BadInputError", "Problem", "Result", "SurtidoError", "run", "solve"]
    taken = {f.__name__: list(inspect.signature(f).parameters) for f in (api.run, api.solve)}
    assert taken == {
        "run": ["plan", "workspace", "date", "settings", "approve", "cancelled"],
        "solve": ["plan", "data", "date", "settings"],
    }


def test_frames_give_the_order_with_identifiers_as_text():
    result = api.solve("purchase", frames(), date=DAY, settings=RECENT)
    assert ordered(result) == {("main", "007"): 40}  # Today's 10 and five days' cover, less 20.
    assert result.tables["orders"]["arrival_date"].to_list() == [DAY]
    assert result.summary["status"] == "optimal"
    assert (result.folder / "report.html").exists()
    assert "orders (1 row)" in repr(result)


def test_an_empty_order_keeps_its_types():
    full = frames(stock={"sku": ["007"], "units": [900]})
    orders = api.solve("purchase", full, date=DAY, settings=RECENT).tables["orders"]
    assert (orders.height, orders["units"].sum()) == (0, 0)


def test_pandas_frames_as_a_notebook_leaves_them():
    lines = pd.DataFrame({"date": pd.date_range(ago(14), ago(1)), "sku": "007", "units": 10.0})
    sales = lines.astype({"sku": "category"}).groupby(["date", "sku"], observed=True)["units"].sum()
    stock = pd.DataFrame({"sku": ["x", "007"], "units": [0, 20]}).iloc[1:]
    settings = {
        **RECENT,
        "purchase.cover_days": np.int64(7),
        "closed_dates": [pd.Timestamp(2020, 1, 1)],
    }
    tables = {"sales": sales, "stock": stock}
    result = api.solve("purchase", tables, date=datetime(2024, 5, 3, 8), settings=settings)
    assert ordered(result) == {("main", "007"): 60}


def test_numbers_and_text_in_one_column_as_pandas_reads_a_sheet():
    skus = [900, "007", 12.0]
    tables = {
        "stock": pd.DataFrame({"sku": skus, "units": [0, "1", 0]}),
        "demand": pd.DataFrame({"sku": skus, "units": [1.125, "2", 1]}),
        "products": pd.DataFrame({"sku": skus, "name": [None, "Tonic", 7]}),
        "open_orders": None,
    }
    settings = {"purchase.forecast": "given", "purchase.horizon": 1}
    result = api.solve("purchase", tables, date=np.datetime64(DAY, "ns"), settings=settings)
    assert ordered(result) == {("main", "900"): 7, ("main", "007"): 11, ("main", "12"): 6}
    assert result.tables["orders"]["name"].to_list() == ["Tonic", "7", None]
    assert result.summary["date"] == str(DAY)


def test_a_problem_names_the_frame_and_its_row_from_zero():
    stock = pl.DataFrame({"sku": ["007", "B"], "units": ["20", "many"]})
    settings = {"purchase.cover_dayz": 7}
    with pytest.raises(api.BadInputError) as caught:
        api.solve("purchase", frames(stock=stock), date=DAY, settings=settings)
    places = [(each.file, each.row, each.column) for each in caught.value.problems]
    assert places == [("settings", None, None), ("stock", 1, "units")]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ({"plan": "purchse"}, "Did you mean 'purchase'"),
        ({"date": "3/5/2024"}, "is not a date"),
        ({"data": frames(prodcuts=pl.DataFrame())}, "Did you mean 'products'"),
        ({"data": frames(stock="stock.csv")}, "stock: It cannot be read as a table"),
        ({"date": pd.NaT}, "NaT is not a date"),
        ({"data": frames(stock=pd.DataFrame())}, "it has no columns"),
        ({"data": frames(sales=None)}, 'data: There are no rows .* Add a frame named "sales"'),
        ({"data": frames(stock={"sku": ["007"], "left": [1]})}, "or rename the column"),
        ({"plan": "alliances", "data": {}}, "^settings: .* is missing. Add it to settings"),
        ({"data": "no-such-folder"}, "no such folder"),
        ({"settings": {"purchase.cover_days": {1, 2}}}, "cover_days cannot be"),
    ],
)
def test_bad_arguments_are_bad_input(call, words):
    with pytest.raises(api.BadInputError, match=words):
        api.solve(**{"plan": "purchase", "data": frames(), "date": DAY} | call)


def test_a_trial_on_a_workspace_changes_nothing_in_it(site):
    site.sales(A=10).stock(A=20).plan()
    before = everything_in(site.sales(A=20).root)
    trial = api.solve("purchase", site.root, date=DAY, settings={"purchase.cover_days": 2})
    assert ordered(trial) == {("main", "A"): 40}
    assert everything_in(site.root) == before


def test_run_publishes_the_same_files_as_the_flow(site):
    result = api.run("purchase", str(two_depots(site).root), date=str(DAY))
    assert ordered(result) == TWO_DEPOTS_ORDER
    assert result.folder == site.root / "out/purchase/2024-05-03"
    assert site.publish().notes == ("It is the same as the plan already published.",)


def test_run_needs_approval_where_the_command_does(site):
    site.settings("approval = true").sales(A=10).stock(A=0)
    with pytest.raises(api.BadInputError, match="approve=True"):
        api.run("purchase", site.root, date=DAY)
    assert not (site.root / "out").exists()
    assert ordered(api.run("purchase", site.root, date=DAY, approve=True)) == {("main", "A"): 60}


@pytest.mark.parametrize("plan", [plan for plan in PLANS if plan not in ("purchase", "clearance")])
def test_a_result_has_every_csv_file(plan, tmp_path):
    SAMPLES[plan](date(2024, 5, 3)).write(tmp_path)
    result = api.solve(plan, tmp_path, date=DAY)
    assert set(result.tables) == {path.stem for path in result.folder.glob("*.csv")}
    assert all(table.height for table in result.tables.values())


def python(code, cwd):
    return subprocess.run([sys.executable, "-c", code], cwd=cwd, capture_output=True, text=True)


def test_it_works_beside_the_users_own_modules(site):
    site.sales(A=10).stock(A=0)
    for name in ("tasks", "schemas", "flows", "solvers"):
        (site.root / f"{name}.py").write_text("", encoding="utf-8")
    (site.root / ".env").write_bytes("NAME=Logroño".encode("cp1252"))
    code = f"from deployments import api; print(api.solve('purchase', '.', date='{DAY}'))"
    assert "optimal" in python(code, site.root).stdout
    assert "Rename that one" in python(f"import tasks; {code}", site.root).stderr
