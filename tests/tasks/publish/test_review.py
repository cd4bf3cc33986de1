import polars as pl
import pytest

from deployments.cli import main
from tasks.publish.changes import compare
from tasks.publish.review import ApprovalNeededError
from tests.tasks.plans.clearance.sites import Chain
from tests.workspaces import DAY, ago


@pytest.fixture
def site(site):
    return site.sales(A=10).stock(on=ago(1), name="stock-eve.csv", A=0).stock(A=0)


def test_approval_is_asked_once_for_a_plan(site):
    with pytest.raises(ApprovalNeededError, match="approval is on"):
        site.settings("approval = true").plan()
    assert not (site.root / "out").exists()
    assert site.plan(yes=True).ordered == site.plan().ordered == {"A": 60}
    with pytest.raises(ApprovalNeededError):
        site.plan("purchase.cover_days=6")


def test_only_an_unusual_order_needs_approval(site):
    site.settings("approval_above = 2")
    assert "no earlier order" in site.publish(day=ago(1)).notes[0]
    assert site.plan("purchase.cover_days=11").ordered == {"A": 120}
    with pytest.raises(ApprovalNeededError, match=r"130 units are 2\.2 times"):
        site.plan("purchase.cover_days=12")


def test_what_changed_is_kept_without_touching_the_plan(site):
    first = site.plan().files()
    assert site.publish("purchase.cover_days=1").changes[1:] == (
        ("orders", "main / A", "units", "60", "20"),
    )
    assert site.plan().files() == first
    kept = site.root / "out/superseded/purchase" / str(DAY)
    assert (kept / "2-changes.csv").read_text().splitlines()[1] == "orders,main / A,units,20,60"


def test_changes_find_the_key_of_any_table():
    before = pl.DataFrame({"cluster": ["a", "a", "b"], "period": [1, 2, 1], "price": [9, 7, 5]})
    after = pl.DataFrame({"cluster": ["a", "a", "c"], "period": [1, 2, 1], "price": [9, 6, 5]})
    found = compare({"markdowns": before}, {"markdowns": after})
    assert found.select("line", "before", "after").rows() == [
        ("a / 2", "7", "6"),
        ("b / 1", "5", None),
        ("c / 1", None, "5"),
    ]


def test_rows_without_a_figure_are_there_or_not():
    before = pl.DataFrame({"column": [1, 1], "shelf": [1, 2], "sku": "A"})
    after = before.with_columns(shelf=pl.Series([1, 3]))
    found = compare({"planogram": before}, {"planogram": after})
    assert found.select("line", "before", "after").rows() == [
        ("A / 1 / 2", "1", None),
        ("A / 1 / 3", None, "1"),
    ]


def test_how_a_plan_is_run_is_not_in_its_files(site):
    plain = site.plan().files()
    site.settings('approval = true\nschedule = "off"', 'notify = "json://127.0.0.1/x"\nworkers = 1')
    assert site.plan(yes=True).files() == plain


def test_history_lists_each_version_and_its_inputs(site, capsys):
    assert main(["history", str(site.root)]) == 0
    assert "Nothing has been published" in capsys.readouterr().out
    site.plan()
    site.plan()
    hashes = site.stock(A=5).plan("purchase.cover_days=1").summary["inputs"]
    assert main(["history", str(site.root), "--date", str(DAY)]) == 0
    out = capsys.readouterr().out
    assert "version 1, superseded" in out and "version 2, current" in out
    assert f"stock.csv {hashes['stock.csv'][:12]}" in out
    assert "purchase.cover_days from 5.0 to 1.0, stock.csv" in out


def test_a_rerun_of_another_plan_shows_its_changes_too(tmp_path):
    chain = Chain(tmp_path)
    chain.plan()
    chain.change(blocks="location M1 M2").plan()
    [changes] = tmp_path.glob("out/superseded/clearance/*/1-changes.csv")
    shipments = pl.read_csv(changes).filter(table="shipments")
    assert shipments.height == shipments["before"].count() == shipments["after"].null_count() > 0


def test_names_held_as_categories_identify_a_line_as_text_does():
    before = pl.DataFrame({"origin": ["A"], "destination": ["S1"], "units": [2]})
    after = before.with_columns(destination=pl.lit("S2")).cast({pl.String: pl.Categorical})
    changes = compare({"legs": before}, {"legs": after})
    assert changes["line", "before", "after"].rows() == [
        ("A / S1", "2", None),
        ("A / S2", None, "2"),
    ]
