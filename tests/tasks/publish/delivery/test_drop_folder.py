import signal
from datetime import timedelta
from pathlib import Path

import polars as pl
import pytest

from schemas.errors import BadInputError, SurtidoError, TransientError
from tasks.publish.delivery.drop_folder import release_first
from tasks.publish.delivery.location import MARKER
from tasks.publish.finish import to_the_end
from tests.today import TODAY, YESTERDAY, live

DROP = 'drop_folder = "outbox"'


def collect(site):
    """Take the files away, as an ERP does."""
    found = {}
    for file in sorted(site.root.glob("outbox/*")):
        if file.name == MARKER:
            continue
        found[file.name] = pl.read_csv(file)
        file.unlink()
    return found


def test_each_supplier_gets_one_file_once(site):
    live(site, DROP).plan(day=TODAY)
    acme, bravo = collect(site).items()
    assert acme[0].startswith(f"purchase-{TODAY}-acme-")
    assert acme[1].select("sku", "units", "order_date", "replaces").rows() == [
        ("A", 60, str(TODAY), None)
    ]
    assert bravo[1]["sku"].to_list() == ["B"]
    assert "The order was already delivered." in site.publish(day=TODAY, yes=True).notes
    assert collect(site) == {}


@pytest.mark.usefixtures("unguarded")
def test_a_changed_order_goes_only_on_confirmation_and_says_what_it_replaces(site):
    live(site, DROP).plan(day=TODAY)
    acme, _ = collect(site)
    site.stock(on=TODAY, A=10, B=0)
    assert "differs from the one delivered" in site.publish(day=TODAY).undelivered
    assert collect(site) == {}
    site.plan(day=TODAY, yes=True)
    [(name, lines)] = collect(site).items()
    assert name == acme.replace(".csv", "-v2-replaces-v1.csv")
    assert lines.select("units", "replaces").rows() == [(50, acme)]
    site.stock(on=TODAY, A=999, B=0).plan(day=TODAY, yes=True)
    [(name, lines)] = collect(site).items()
    assert (name.endswith("-v3-replaces-v2.csv"), lines.height) == (True, 0)


def test_a_past_date_is_never_delivered_and_a_later_one_only_on_confirmation(site):
    live(site, DROP).plan(day=YESTERDAY, yes=True)
    assert "later date" in site.publish(day=TODAY + timedelta(1)).undelivered
    assert collect(site) == {}
    site.plan(day=TODAY + timedelta(1), yes=True)
    assert len(collect(site)) == 2


@pytest.mark.parametrize(
    "suppliers", [("../../up", "..\\up"), ("ACME", "acme"), ("", "no supplier"), ("酒", "é" * 300)]
)
def test_a_suppliers_name_is_never_a_path(site, suppliers):
    live(site, DROP, suppliers=suppliers).plan(day=TODAY)
    names = list(collect(site))
    assert len({name.lower() for name in names}) == 2
    assert all(name.removesuffix(".csv").replace("-", "").isalnum() for name in names)
    assert all(name.isascii() and len(name) < 100 for name in names)


def test_a_first_delivery_that_was_cut_short_is_finished_unasked(site, monkeypatch):
    rename = Path.rename

    def failing(source, target):
        if "bravo" in source.name:
            raise OSError("The share went away")
        return rename(source, target)

    with monkeypatch.context() as patched:
        patched.setattr(Path, "rename", failing)
        with pytest.raises(TransientError, match="published, but not all"):
            live(site, DROP).plan(day=TODAY)
    [acme] = site.root.glob("outbox/*.csv")
    acme.unlink()
    site.plan(day=TODAY)
    [name] = collect(site)
    assert "bravo" in name and "replaces" not in name


def test_nothing_is_published_if_the_drop_folder_is_unusable(site):
    with pytest.raises(TransientError, match="drop folder"):
        live(site, 'drop_folder = "unmounted/orders"').plan(day=TODAY)
    assert "own files" in live(site, 'drop_folder = "extracts"').refusal(day=TODAY)
    assert not (site.root / "out").exists()


@pytest.mark.parametrize("obstacle", ["writing", "renaming", "a file of that name"])
def test_nothing_is_published_if_no_file_can_be_delivered(site, monkeypatch, obstacle):
    plan = live(site, DROP).plan(day=TODAY)
    before, (acme, _) = plan.files(), collect(site)
    site.stock(on=TODAY, A=10, B=0)
    squatter, rename = (
        site.root / "outbox" / acme.replace(".csv", "-v2-replaces-v1.csv"),
        Path.rename,
    )

    def gone(*_):
        raise OSError("The share went away")

    with monkeypatch.context() as patched:
        if obstacle == "writing":
            patched.setattr("tasks.publish.delivery.drop_folder.order_file", gone)
        elif obstacle == "renaming":
            patched.setattr(Path, "rename", lambda a, b: (gone if b == squatter else rename)(a, b))
        else:
            squatter.touch()
        with pytest.raises(SurtidoError, match="outbox"):
            site.plan(day=TODAY, yes=True)
    assert plan.files() == before
    assert site.query("SELECT version FROM published") == [(1,)]
    squatter.unlink(missing_ok=True)
    assert (collect(site), site.query("SELECT max(version) FROM delivered")) == ({}, [(1,)])
    site.plan(day=TODAY, yes=True)
    assert list(collect(site)) == [squatter.name]


def test_ctrl_c_after_the_swap_lets_the_command_finish(site, monkeypatch):
    def pressed(dispatch):
        signal.raise_signal(signal.SIGINT)
        release_first(dispatch)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr("tasks.publish.publication.release_first", pressed)
    live(site, DROP).plan(day=TODAY)
    assert len(collect(site)) == 2
    with to_the_end():
        site.plan(day=TODAY)
        signal.raise_signal(signal.SIGINT)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler


@pytest.mark.parametrize(("supplier", "went"), [("acme", 0), ("bravo", 1)])
def test_a_hidden_file_that_vanishes_does_not_pass_for_delivered(site, monkeypatch, supplier, went):
    rename = Path.rename

    def swept_first(source, target):
        if supplier in source.name:
            for part in site.root.glob("outbox/.*.part"):
                part.unlink()
        return rename(source, target)

    with monkeypatch.context() as patched:
        patched.setattr(Path, "rename", swept_first)
        with pytest.raises(SurtidoError) as raised:
            live(site, DROP).plan(day=TODAY)
    assert len(collect(site)) == went
    site.plan(day=TODAY)
    assert len(collect(site)) == 2 - went
    assert raised.type is BadInputError  # Which is not tried again: the ERP may have read it.


def test_what_waits_in_an_earlier_drop_folder_goes_to_the_new_one(site, monkeypatch):
    def killed(_):
        raise SystemExit

    with monkeypatch.context() as patched:
        patched.setattr("tasks.publish.publication.release_first", killed)
        with pytest.raises(SystemExit):
            live(site, 'drop_folder = "old"').plan(day=TODAY)
    live(site, DROP).plan(day=TODAY)
    assert len(collect(site)) == 2
    assert not any((site.root / "old").glob("*purchase*"))
