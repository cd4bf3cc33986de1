import polars as pl
import pytest

import surtido
from tests.deployments.api.test_plans import RECENT, everything_in, frames
from tests.workspaces import DAY, ago


def test_check_says_how_files_were_read_and_changes_nothing(site):
    site.sales(A=10).stock(A=0).write("open_orders.csv", "sku,units,due_date", f"Z,5,{DAY}")
    before = everything_in(site.root)
    found = surtido.check(site.root, date=DAY)
    assert found.plans == ("purchase",)
    assert found.files == {f"{name}.csv": name for name in ("sales", "stock", "open_orders")}
    assert any("Z" in warning for warning in found.warnings)
    assert "sales.csv: read as sales" in repr(found)
    assert everything_in(site.root) == before


def test_check_takes_frames_and_raises_every_problem():
    assert surtido.check(frames(), date=DAY, settings=RECENT).files["stock"] == "stock"
    stock = pl.DataFrame({"sku": ["007", "B"], "units": ["20", "many"]})
    with pytest.raises(surtido.BadInputError) as caught:
        surtido.check(frames(stock=stock), date=DAY, settings={"purchase.cover_dayz": 7})
    places = [(each.file, each.row, each.column) for each in caught.value.problems]
    assert places == [("settings", None, None), ("stock", 1, "units")]


def test_a_simulation_gives_its_trace_with_identifiers_as_text(site):
    site.sales(**{"007": 10}).stock(on=ago(3), **{"007": 60})
    result = surtido.simulate(site.root, start=ago(3), end=str(ago(1)))
    trace = result.tables["trace"].select("date", "sku", "sold")
    assert trace.rows() == [(ago(days), "007", 10) for days in (3, 2, 1)]
    assert result.folder == site.root / "out/simulation"
    assert "meets 100.0% of demand" in repr(result)


def test_a_backfill_gives_the_dates_planned_and_skipped(site):
    site.sales(**{"007": 10}).stock(on=ago(1), **{"007": 20})
    result = surtido.backfill("purchase", site.root, start=ago(2), end=ago(1))
    assert result.summary["planned"] == [str(ago(1))]
    assert list(result.summary["skipped"]) == [str(ago(2))]
    assert result.tables["forecast_errors"].select("sku", "error").rows() == [("007", 0)]
    assert "1 date planned, 1 skipped" in repr(result)
    assert not (site.root / "out/purchase").exists()


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [
        (DAY, ago(1), "^start: .* is after"),
        (None, DAY, "^start: None"),
        (DAY, "May", "^end: 'May'"),
    ],
)
def test_a_bad_span_names_the_argument(site, start, end, words):
    with pytest.raises(surtido.BadInputError, match=words):
        surtido.simulate(site.root, start=start, end=end)
