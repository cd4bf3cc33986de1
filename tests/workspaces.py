"""Small workspaces for tests, planned by the real flows but without a Prefect server."""

import json
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import duckdb
import polars as pl
import pytest

from flows import backfill, simulate
from flows.catalogue import flow_of
from schemas.errors import BadInputError
from tasks.runtime.inline import steps_inline
from tasks.runtime.job import Consent
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace

DAY = date(2024, 5, 3)  # A Friday.


def ago(days):
    return DAY - timedelta(days)


@dataclass
class Published:
    folder: Path

    def table(self, name):
        text = dict.fromkeys(("location", "sku"), pl.String)
        file = self.folder / f"{name}.csv"
        # A column's first fraction can be in any row, since whole numbers have no decimals.
        return pl.read_csv(file, schema_overrides=text, infer_schema_length=None, glob=False)

    @property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text(encoding="utf-8"))

    @property
    def warnings(self):
        return "\n".join(self.summary["warnings"])

    @property
    def ordered(self):
        """Units by SKU, or by location and SKU where there are locations."""
        rows = self.table("orders").select("location", "sku", "units").rows()
        return {sku if place == "main" else (place, sku): units for place, sku, units in rows}

    def line(self, sku, column, location="main"):
        """A column of plan.csv, period by period."""
        return self.table("plan").filter(sku=sku, location=location)[column].to_list()

    def reason(self, sku):
        rows = [*self.table("orders").to_dicts(), *self.table("held_back").to_dicts()]
        return next(row["reason"] for row in rows if row["sku"] == sku)

    def files(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir() if path.is_file()}


class Site:
    """A workspace. By default it plans one day by the recent average."""

    top = ""
    """A top-level setting that stays whatever others are given."""

    def __init__(self, root):
        self.root = root
        (root / "extracts").mkdir(parents=True, exist_ok=True)
        self.settings()

    def settings(self, purchase="", top=""):
        defaults = {"horizon": "1", "forecast": '"recent-average"', "lead_time_days": "0"}
        lines = [f"{key} = {value}" for key, value in defaults.items() if key not in purchase]
        top = f"{self.top}\n{top}" if self.top else top
        text = "\n".join([top, "[purchase]", *lines, purchase, ""])
        (self.root / "surtido.toml").write_text(text, encoding="utf-8")
        return self

    def write(self, name, *lines):
        text = "".join(f"{line}\n" for line in lines)
        (self.root / "extracts" / name).write_text(text, encoding="utf-8")
        return self

    def remove(self, name):
        (self.root / "extracts" / name).unlink()
        return self

    def sales(self, name="sales.csv", until=DAY, **by_sku):
        """A number is sold on each of 14 days; a list ends on the eve, with None for no row."""
        rows = []
        for sku, units in by_sku.items():
            days = units if isinstance(units, list) else [units] * 14
            dated = [(until - timedelta(len(days) - at), sold) for at, sold in enumerate(days)]
            rows += [f"{day},{sku},{sold}" for day, sold in dated if sold is not None]
        return self.write(name, "date,sku,units", *rows)

    def stock(self, on=DAY, name="stock.csv", **by_sku):
        return self.write(name, "date,sku,units", *(f"{on},{s},{n}" for s, n in by_sku.items()))

    def plan(self, *assignments, day=DAY, plan="purchase", yes=False):
        return Published(self.publish(*assignments, day=day, plan=plan, yes=yes).folder)

    def publish(self, *assignments, day=DAY, plan="purchase", yes=False):
        consent = Consent(any_plan=yes, delivery=yes)
        opened = open_job(Workspace.at(self.root), plan, day, assignments, print, consent)
        with steps_inline(), opened as job:
            return flow_of(plan).run.fn(job)

    def over_span(self, flow, first, last, *assignments, plan="purchase"):
        """Run the backfill or simulate flow."""
        workspace = Workspace.at(self.root)
        with steps_inline(), open_job(workspace, plan, last, assignments, print) as job:
            {"backfill": backfill, "simulate": simulate}[flow].run.fn(job, first)
        return Published(
            workspace.out / (f"backfill/{plan}" if flow == "backfill" else "simulation")
        )

    def refusal(self, *assignments, **options):
        with pytest.raises(BadInputError) as caught:
            self.plan(*assignments, **options)
        return str(caught.value)

    def query(self, sql):
        with duckdb.connect(self.root / "surtido.duckdb", read_only=True) as store:
            return store.execute(sql).fetchall()


def two_depots(site):
    """Drinks at two depots. North's litre truck is full, which leaves L2 ten cases short."""
    site.settings("[purchase.trucks]\nlitre = 1300\ncan = 2400")
    site.write(
        "products.csv",
        "sku,name,units_per_pallet,truck_group,abc,unit_cost",
        "L1,Cerveza rubia 1 l,50,litre,A,14.5",
        "L2,Cerveza añeja 1 l,50,litre,B,16.0",
        "C1,Lata rubia 473 ml,100,can,A,12.25",
        "C2,Lata limón 473 ml,100,can,B,11.0",
        "007,Agua 2 l,60,,C,4.1",
    )
    lines = {  # Stock, then daily sales in the week before last and in the last.
        "north,L1": (600, 300, 250),
        "north,L2": (100, 80, 60),
        "north,C1": (1000, 120, 120),
        "north,C2": (0, 90, 90),
        "north,007": (120, 2, 2),
        "south,L1": (300, 40, 70),
        "south,L2": (60, 30, 10),
        "south,C1": (1200, 200, 150),
        "south,C2": (149, 20, 25),
        "south,007": (5, 9, 12),
    }
    header = "date,location,sku,units"
    site.write("stock.csv", header, *(f"{DAY},{line},{n[0]}" for line, n in lines.items()))
    days = range(14, 0, -1)
    sold = (f"{ago(d)},{line},{n[1 + (d <= 7)]}" for d in days for line, n in lines.items())
    return site.write("sales.csv", header, *sold)


TWO_DEPOTS_ORDER = {
    ("north", "C2"): 600,
    ("north", "L1"): 1050,
    ("north", "L2"): 250,
    ("south", "007"): 120,
    ("south", "C2"): 100,
    ("south", "L1"): 150,
}
