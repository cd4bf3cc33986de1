"""A centre, its stores and their lots, night after night and in hindsight."""

import random
from collections import Counter
from datetime import timedelta
from unittest.mock import patch

import polars as pl
import pytest

from schemas.settings import Settings
from solvers.simulation.policies import baseline_policies
from tasks.safeguards.hold import HeldError
from tests.solvers.purchase.cases import TARGETS, later, moved, network
from tests.workspaces import DAY, Site, ago

SKUS, STORES = ("A", "B", "C"), ("north", "south")
RATES = {"A": 10, "B": 24, "C": 7, "KIT": 3}


class Chain:
    """It does what the files in the drop folder say. A kit is two of A, and old B expires."""

    def __init__(self, root, lists_transfers):
        self.site = Site(root).settings(
            'lead_time_days = 3\ncover_days = 2\ndrop_folder = "outbox"'
        )
        self.site.write("kits.csv", "kit,sku,units", "KIT,A,2")
        stores = (f"{store},dc,2" for store in STORES)
        self.site.write("locations.csv", "location,supplied_by,transfer_days", *stores)
        self.lists_transfers, self.day, self.coming = lists_transfers, DAY, []
        self.stock = Counter({(store, sku): 70 for store in STORES for sku in SKUS})
        self.stock.update({("dc", sku): 300 for sku in SKUS})
        self.old = 900
        self.sales = [
            (ago(d), s, *each) for d in range(1, 15) for s in STORES for each in RATES.items()
        ]

    def night(self):
        def write(name, header, rows):
            self.site.write(name, header, *(",".join(map(str, row)) for row in rows))

        lots = [(self.day, *line, units, "") for line, units in self.stock.items()]
        lots.append((self.day, "dc", "B", self.old, later(1)))
        write("stock.csv", "date,location,sku,units,expiry_date", lots)
        write("sales.csv", "date,location,sku,units", self.sales)
        listed = [(self.day, *each) for each in self.coming if self.lists_transfers or not each[-1]]
        write("open_orders.csv", "date,location,sku,units,due_date,origin", listed)
        with patch.object(Settings, "date_at", lambda *_: self.day):
            return self.site.plan(day=self.day)

    def trade(self):
        for place, sku, units, due, _ in self.coming:
            self.stock[place, sku] += units * (due == self.day)
        self.coming = [each for each in self.coming if each[3] > self.day]
        for file in sorted((self.site.root / "outbox").glob("*.csv")):
            for row in pl.read_csv(file, try_parse_dates=True).to_dicts():
                place, origin = row.get("location") or row["destination"], row.get("origin", "")
                self.coming.append((place, row["sku"], row["units"], row["arrival_date"], origin))
                if origin:
                    old = min(self.old, row["units"]) * (row["sku"] == "B")
                    self.old -= old
                    self.stock[origin, row["sku"]] -= row["units"] - old
            file.unlink()
        for store in STORES:
            for sku, units in RATES.items():
                line, needed = ((store, "A"), 2 * units) if sku == "KIT" else ((store, sku), units)
                self.stock[line] -= needed
                self.sales.append((self.day, store, sku, units))
        self.day += timedelta(1)
        self.old *= self.day <= later(1)


@pytest.mark.parametrize("lists_transfers", [True, False])
def test_a_chain_runs_unheld_and_sends_nothing_twice(tmp_path, lists_transfers):
    chain = Chain(tmp_path, lists_transfers)
    chain.stock.update({(store, "B"): 30 for store in STORES})
    for _ in range(8):
        plan = chain.night()
        chain.trade()
        assert min(chain.stock.values()) >= 0
    assert chain.stock["north", "A"] == 2 * 16
    assert plan.table("transfers")["units"].to_list() == [16, 24, 7] * 2


def test_a_centres_stock_that_vanishes_is_still_held(tmp_path):
    chain = Chain(tmp_path, lists_transfers=True)
    for _ in range(2):
        chain.night()
        chain.trade()
    chain.stock.update({("dc", sku): -chain.stock["dc", sku] for sku in SKUS})
    with pytest.raises(HeldError, match="at dc"):
        chain.night()


def test_a_changed_transfer_replaces_its_file_and_no_other(tmp_path):
    chain = Chain(tmp_path, lists_transfers=True)
    chain.night()
    chain.site.write("overrides.csv", "date,location,sku,units", f"{DAY},north,C,1")
    with patch.object(Settings, "date_at", lambda *_: DAY):
        chain.site.plan(yes=True)
    [file] = (tmp_path / "outbox").glob("*transfers-from-dc-*-v2-replaces-v1.csv")
    assert pl.read_csv(file).filter(destination="north", sku="C")["units"].to_list() == [1]


def test_an_old_count_of_the_centre_loses_what_has_left_since(tmp_path):
    site = network(tmp_path, {"dc": 0, "a": 0}, {"a": 10}, "a,dc,3")
    site.write("stock.csv", "date,location,sku,units", f"{DAY},a,A,0")
    site.write("stock-dc.csv", "date,location,sku,units", f"{ago(1)},dc,A,50")
    header = "location,sku,units,due_date,order_date,origin"
    site.write("open_orders.csv", header, f"a,A,30,{later(2)},{ago(1)},dc")
    assert moved(site.plan()) == {("dc", "a"): 20}


@pytest.mark.parametrize("target", TARGETS)
def test_a_simulation_runs_the_network(tmp_path, target):
    site = network(tmp_path, {}, {"a": 10, "b": 30}, "a,dc,1", "b,dc,2", "dc,,", lead=3).remove(
        "stock.csv"
    )
    with patch(
        "tasks.plans.purchase.simulation.steps.baseline_policies",
        lambda s: baseline_policies(s)[:1],
    ):
        done = site.over_span("simulate", ago(6), ago(1), f"purchase.target={target}")
    trace = done.table("trace").filter(date=str(ago(1)))
    assert trace["location"].to_list() == ["a", "b", "dc"]
    assert trace["transferred"].to_list() == trace["order_units"].to_list() == [0, 0, 40]
    assert done.summary["policy"]["fill_rate"] == 1


def test_a_simulation_throws_away_what_expires(tmp_path):
    site = Site(tmp_path).sales(A=10).write("products.csv", "sku,unit_cost", "A,2")
    site.write("stock.csv", "date,sku,units,expiry_date", f"{ago(4)},A,400,{ago(3)}")
    done = site.over_span("simulate", ago(4), ago(1))
    assert done.table("trace")["expired"].to_list() == [0, 380, 0, 0]
    assert (done.summary["policy"]["waste_cost"], done.summary["policy"]["fill_rate"]) == (760, 1)


def test_a_backfill_scores_the_forecast_of_sales_alone(tmp_path):
    site = network(tmp_path, {"dc": 500, "a": 0}, {"dc": 1, "a": 10}, "a,dc,1", sku="OLD")
    site.write("stock.csv", "date,location,sku,units", f"{ago(3)},dc,NEW,500", f"{ago(3)},a,NEW,0")
    site.write("products.csv", "sku,replaced_by", "OLD,NEW", "NEW,")
    errors = site.over_span("backfill", ago(3), ago(3)).table("forecast_errors")
    assert errors.select("location", "sku", "error").unique().sort("location").rows() == [
        ("a", "NEW", 0),
        ("dc", "NEW", 0),
    ]


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_gives_transfers_that_the_origin_can_send(tmp_path, seed):
    draw, places, skus = random.Random(seed), ["dc", "hub", "a", "b", "lone"], ["A", "B", "OLD"]
    period = ["day", "week"][seed % 2]
    settings = (
        f'target = "{TARGETS[seed % 3]}"\nperiod = "{period}"\nhorizon = {draw.choice([1, 4])}'
    )
    top = 'week_start = "fri"\n' + draw.choice(["", 'closed_weekdays = ["sun"]'])
    site = Site(tmp_path).settings(f"{settings}\nlead_time_days = {draw.choice([0, 3, 9])}", top)
    lines = [(place, sku) for place in places for sku in skus]

    def some(name, header, *rows):
        site.write(f"{name}.csv", header, *(row for row in rows if draw.random() < 0.7))

    sold = (f"{ago(d)},{p},{s},{draw.randrange(20)}" for d in range(1, 22) for p, s in lines[6:])
    site.write("sales.csv", "date,location,sku,units", *sold, f"{ago(2)},a,KIT,9")
    stock = {line: draw.choice([0, 30, 200, 4000]) for line in lines}
    dates = {line: draw.choice(["", "", later(draw.randrange(30))]) for line in lines}
    rows = (
        f"{DAY},{p},{s},{n},{draw.choice([0, n // 5])},{dates[p, s]}" for (p, s), n in stock.items()
    )
    site.write("stock.csv", "date,location,sku,units,reserved,expiry_date", *rows)
    packs = (
        f"{sku},Acme,3,{draw.choice([1, 6, 2.5])},{draw.choice(['', '', 12])},van," for sku in "AB"
    )
    header = "sku,supplier,unit_cost,order_multiple,shelf_life_days,truck_group,replaced_by"
    site.write("products.csv", header, *packs, "OLD,Acme,3,1,,van,A")
    days = (f"{each},{draw.randrange(4)}" for each in ("hub,dc", "a,hub", "b,dc"))
    some("locations", "location,supplied_by,transfer_days", *days)
    routes = ("a,b", "b,lone", "lone,dc", "dc,lone", "lone,a")
    some("lanes", "origin,destination,transfer_days", *(f"{r},{draw.randrange(9)}" for r in routes))
    some(
        "suppliers", "supplier,lead_time_sd_days,min_order_value", f"Acme,2,{draw.choice([0, 300])}"
    )
    some("trucks", "truck_group,location,max_units", "van,a,60", "van,dc,400")
    some("kits", "kit,sku,units", "KIT,B,2")
    some("rules", "location,sku,min_stock,stocked", "b,A,40,", "a,B,,no")
    orders = (f"{p},B,{draw.randrange(90)},{later(draw.randrange(-2, 12))}" for p in places)
    some("customer_orders", "location,sku,units,due_date", *orders)
    plan = site.plan()
    sent = plan.table("transfers").group_by("origin", "sku").agg(pl.col("units").cast(float).sum())
    assert all(units <= stock[origin, sku] + 1e-6 for origin, sku, units in sent.rows())
    supplied = pl.read_csv(tmp_path / "extracts/locations.csv")["location"]
    assert not set(supplied) & set(plan.table("orders")["location"])
    assert "OLD" not in plan.table("orders")["sku"]
