import os

import pytest

from schemas.errors import BadInputError
from tasks.ingest import stage
from tasks.runtime.workspace import Workspace
from tasks.store.connection import writing
from tasks.store.merging.forget import forget_file
from tests.workspaces import ago

HEADER = "date,sku,units"


@pytest.fixture
def site(site):
    return site.stock(A=0, B=0, C=0)


def sold(site):
    return dict(site.query("SELECT sku, sum(units) FROM sales GROUP BY sku"))


def forget(site, file, every_version=False):
    with writing(Workspace.at(site.root)) as store:
        return forget_file(store, file, every_version=every_version)


def test_history_outlives_its_file(site):
    site.sales(A=[10] * 7, until=ago(7)).plan()
    site.sales(A=[20] * 4, until=ago(3)).plan()
    site.remove("sales.csv").sales("sales late.csv", A=[30] * 3).plan()
    assert sold(site) == {"A": 70 + 80 + 90}


def test_rows_of_one_file_add_up(site):
    site.write("sales.csv", HEADER, f"{ago(1)},A,4", f"{ago(1)},A,4", f"{ago(1)},A,-1")
    assert site.plan().line("A", "demand") == [7]


def test_an_unchanged_file_is_not_read_again_unless_its_settings_change(site, monkeypatch):
    site.sales(A=10).plan()
    read, original = [], stage.read_file
    monkeypatch.setattr(stage, "read_file", lambda *a: read.append(a[1]) or original(*a))
    site.sales("sales b.csv", B=1).plan()
    assert read == ["sales b.csv"]
    site.plan('files."sales.csv".decimal_mark="."')
    assert read == ["sales b.csv", "sales.csv"]
    assert sold(site) == {"A": 140, "B": 14}


def test_new_settings_undo_the_old_reading_and_keep_later_corrections(site):
    site.write("sales.csv", "date;sku;units", f"{ago(1)};A;1.200", f"{ago(1)};B;2.500")
    site.plan('files."sales.csv".decimal_mark="."')
    site.sales("sales fix.csv", B=[7]).plan('files."sales.csv".decimal_mark="."')
    site.plan('files."sales.csv".decimal_mark=","')
    assert sold(site) == {"A": 1200, "B": 7}


def test_a_file_exported_again_stores_only_what_is_new(site):
    site.sales(A=[10] * 13, until=ago(1)).plan()
    site.sales(A=[10] * 14).plan()
    assert site.query("SELECT count(*) FROM ingested.sales") == [(14,)]


def test_a_new_version_corrects_and_withdraws_rows_of_days_it_exports_again(site):
    site.sales(A=[10, 10], B=[5, 5], C=[1, 1]).plan()
    plan = site.sales(A=[10, 12], B=[5, 5], C=[1, None]).plan()
    assert sold(site) == {"A": 22, "B": 10, "C": 1}
    assert "no longer holds 1 row" in plan.warnings


def test_a_late_credit_note_does_not_wipe_its_day(site):
    site.sales(A=[10, 10], B=[5, 5], until=ago(1)).plan()
    site.write("sales.csv", HEADER, f"{ago(3)},C,-1", f"{ago(1)},A,10", f"{ago(1)},B,5").plan()
    assert sold(site) == {"A": 30, "B": 15, "C": -1}


def test_a_credit_note_in_place_of_a_sale_is_warned_of(site):
    site.sales(A=[10, 10], B=[5, 5], until=ago(1)).plan()
    plan = site.sales(A=[-1, None, 10], B=[5]).plan()
    assert sold(site) == {"A": 19, "B": 15}
    assert "late credit note" in plan.warnings


def test_files_may_repeat_a_row(site):
    plan = site.sales(A=10).sales("sales copy.csv", A=10).plan()
    assert (sold(site), plan.warnings) == ({"A": 140}, "")


def test_the_later_run_wins_and_a_rerun_says_so_again(site):
    site.sales(A=[10]).plan()
    first = site.sales("sales fix.csv", A=[12]).plan().files()
    assert sold(site) == {"A": 12}
    assert "sales fix.csv replaces 1 row of sales.csv" in site.plan().warnings
    assert site.plan().files() == first


def test_files_that_come_together_must_agree(site):
    refusal = site.sales("sales a.csv", A=[10]).sales("sales b.csv", A=[12]).refusal()
    assert "sales b.csv, row 2, column units: It disagrees with sales a.csv, row 2" in refusal
    assert "overlap" in refusal


def test_overlap_newest_goes_by_the_time_of_the_file(site):
    site.sales("sales a.csv", A=[10]).sales("sales b.csv", A=[12])
    os.utime(site.root / "extracts/sales b.csv", (1e9, 1e9))
    site.plan("overlap=newest")
    assert sold(site) == {"A": 10}


def test_overlap_add_keeps_adding_when_one_file_changes(site):
    site.settings(top='overlap = "add"').sales("sales a.csv", A=[10]).sales("sales b.csv", A=[10])
    assert site.plan().line("A", "demand") == [20]
    assert site.sales("sales a.csv", A=[5]).plan().line("A", "demand") == [15]


def test_overlap_add_keeps_adding_when_one_file_is_renamed(site):
    site.settings(top='overlap = "add"').sales("sales a.csv", A=[10]).sales("sales b.csv", A=[2])
    site.plan()
    assert site.remove("sales b.csv").sales("sales c.csv", A=[2]).plan().line("A", "demand") == [12]


@pytest.mark.usefixtures("unguarded")
def test_forget_restores_what_a_file_replaced(site):
    before = site.sales(A=10).plan().ordered
    assert site.sales("sales wrong.csv", A=99, B=3).plan().ordered != before
    done = forget(site, "extracts/sales wrong.csv")
    assert (done.rows_removed, done.rows_restored) == (28, 14)
    plan = site.plan()
    assert plan.ordered == before
    assert "sales wrong.csv was forgotten" in plan.warnings
    assert site.sales("sales wrong.csv", B=3).plan().ordered == before | {"B": 18}


@pytest.mark.usefixtures("unguarded")
def test_forget_undoes_one_version_at_a_time(site):
    site.sales(A=[1, 1], B=[2, 2], C=[3, 3]).plan()
    site.sales(A=[1, 9], B=[2, 2], C=[3, None]).plan()
    assert forget(site, "sales.csv").versions_left == 1
    assert sold(site) == {"A": 2, "B": 4, "C": 6}
    forget(site, "sales.csv", every_version=True)
    assert sold(site) == {}


def test_forget_leaves_what_other_files_have_said_since(site):
    site.sales("sales 1.csv", A=[1], B=[1]).plan()
    site.sales("sales 2.csv", A=[2], B=[2]).plan()
    site.sales("sales 3.csv", A=[3], B=[2]).plan()
    forget(site, "sales 2.csv")
    assert sold(site) == {"A": 3, "B": 2}
    forget(site, "sales 3.csv")
    assert sold(site) == {"A": 1, "B": 1}


def test_forget_suggests_a_file_that_it_knows(site):
    site.sales(A=1).plan()
    with pytest.raises(BadInputError, match=r"Did you mean 'sales\.csv'"):
        forget(site, "sale.csv")


@pytest.mark.usefixtures("unguarded")
def test_a_reference_table_is_what_its_files_say_now(site):
    site.sales(A=10).write("products.csv", "sku,units_per_pallet", "A,100")
    assert site.plan().ordered == {"A": 100}
    assert site.write("products.csv", "sku,units_per_pallet", "A,80").plan().ordered == {"A": 80}
    assert site.remove("products.csv").plan().ordered == {"A": 60}


def test_a_column_that_an_earlier_release_passed_over_is_read(site):
    site.sales(A=10).write("products.csv", "sku,units_per_pallet", "A,100").plan()
    with writing(Workspace.at(site.root)) as store:
        store.execute("UPDATE ledger.files SET known_columns = ['products.sku']")
        store.execute("UPDATE ledger.loads SET columns = ['sku'] WHERE table_name = 'products'")
        store.execute("UPDATE ingested.products SET units_per_pallet = NULL")
    assert site.plan().ordered == {"A": 100}
    assert sold(site) == {"A": 140}


def test_a_renamed_file_can_still_withdraw_its_rows(site):
    site.sales(A=[10] * 7, B=[5] * 7, C=[5] * 7).plan()
    site.remove("sales.csv").sales("sales 2024.csv", A=[10] * 7, B=[5] * 7, C=[5] * 7).plan()
    plan = site.sales("sales 2024.csv", A=[10] * 7, B=[5] * 7, C=[5] * 6 + [None]).plan()
    assert sold(site) == {"A": 70, "B": 35, "C": 30}
    assert "The new sales 2024.csv no longer holds 1 row" in plan.warnings
    forget(site, "sales 2024.csv")
    assert sold(site)["C"] == 35


@pytest.mark.parametrize("first", ["sales a.csv", "sales b.csv"])
def test_a_voided_sale_that_two_files_gave_counts_until_both_drop_it(site, first):
    names, voided = ["sales a.csv", "sales b.csv"], {"A": 1, "B": 1, "C": [1] * 13 + [None]}
    for name in names:
        site.stock(A=0, B=0, C=0).sales(name, A=1, B=1, C=1).plan()
    warnings = site.sales(first, **voided).plan().warnings
    assert f"The new {first} no longer holds 1 row that sales" in warnings
    assert site.query("SELECT sum(units) FROM sales WHERE sku = 'C'") == [(14,)]
    site.sales(names[first == names[0]], **voided).plan()
    assert site.query("SELECT sum(units) FROM sales WHERE sku = 'C'") == [(13,)]
