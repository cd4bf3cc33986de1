"""Save a small workspace in the store's current format: `uv run python -m tests.saved.make`.

Run it once for each new format, and commit the archive. That of a released format never changes.
"""

import json
import tarfile
import tempfile
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from unittest.mock import patch

import duckdb

import surtido
from schemas.plans import PLANS
from schemas.settings import Settings
from tasks.store.layout import current_format
from tests.tasks.plans.clearance.sites import Chain
from tests.tasks.plans.shelf.shelves import HEADER, MILKS

DAY = date(2024, 6, 1)
ROWS = "rows.json"
"""In the archive: all that the user's own SQL saw when it was saved."""

_SETTINGS = """\
timezone = "Europe/Madrid"

[purchase]
forecast = "recent-average"
horizon = 1
lead_time_days = 1
open_orders = "published"
drop_folder = "outbox"

[clearance]
start = 2024-06-15
periods = 2

[shelf]
columns = 14
shelves = 2
shelf_bonus = [0, 0.1]
sensitivity = false

[alliances]
order_cost = 100
sensitivity = false

[dual-channel]
order_cost = 300
"""
_LINES = "date,location,sku,units"
_OTHER_FILES = {
    "open_orders.csv": (f"{_LINES},due_date,order_id", f"{DAY},J2,R1,2,2024-06-03,PO-1"),
    "stockouts.csv": ("date,location,sku", "2024-05-20,J2,R1"),
    "purchases.csv": (_LINES, "2024-05-20,J1,R1,50"),
    "rules.csv": ("location,cover_days", "J2,3"),
    "shelf_products.csv": (HEADER, *MILKS.splitlines()[:3]),
    "supplier_prices.csv": ("sku,price,min_price,discount_from", "R1,10,6,100"),
    "member_demand.csv": (
        "member,sku,annual_demand,order_cost,holding_cost",
        "Peña,R1,500,5,2",
        "Quay,R1,800,5,2",
    ),
    "channel_items.csv": (
        "sku,channel,order_cost,holding_cost,shortage_cost,annual_demand,demand_sd,lead_time_days",
        "R1,store,5,2,50,3650,100,5",
    ),
}


def on(day):
    """Only today's order is delivered."""
    return patch.object(Settings, "date_at", lambda *_: day)


def sales(site, name, days, at_j1):
    rows = (f"{day},J{n},R1,{at_j1 if n == 1 else 1}" for day in days for n in range(1, 5))
    site.write(name, _LINES, *rows)


def stock(site, day, at_j1):
    held = {"A1": 4, "A2": 0, "W1": 2, "J1": at_j1, "J2": 1, "J3": 1, "J4": 1}
    site.write("stock.csv", _LINES, *(f"{day},{place},R1,{units}" for place, units in held.items()))


def visible_rows(store_file):
    with duckdb.connect(store_file, read_only=True) as store:
        names = "SELECT table_name FROM information_schema.tables WHERE table_schema = 'main'"
        return {
            name: json.loads(json.dumps(_rows(store, name), default=str))
            for (name,) in store.execute(f"{names} ORDER BY ALL").fetchall()
        }


def _rows(store, name):
    return store.sql(f'FROM "{name}"').to_arrow_table().to_pylist()


def _use(site):
    """Two nights. J1 sells 10 a day, but on the second a wrong file says 80 for the last day."""
    eve = DAY - timedelta(1)
    (site.root / "surtido.toml").write_text(_SETTINGS, encoding="utf-8")
    sales(site, "sales.csv", [eve - timedelta(days) for days in range(1, 15)], 10)
    stock(site, eve, 30)
    with on(eve):
        site.publish(day=eve)
    for name, lines in _OTHER_FILES.items():
        site.write(name, *lines)
    site.remove("sales.csv")
    sales(site, "sales late.csv", [eve - timedelta(1), eve], 10)
    stock(site, DAY, 20)
    with on(DAY):
        with suppress(surtido.BadInputError):  # The ERP's list lacks the first night's order.
            surtido.run("purchase", site.root)
        surtido.run("purchase", site.root, approve=True, cancelled=True)
        site.write("sales wrong.csv", _LINES, f"{eve},J1,R1,80")
        for plan in PLANS:
            site.publish("safeguards=warn", day=DAY, plan=plan)


def _anonymous(member):
    if ".surtido" not in Path(member.name).parts:
        return member.replace(uid=0, gid=0, uname="", gname="", deep=False)
    return None


def main():
    archive = Path(__file__).with_name(f"format-{current_format()}.tar.xz")
    with tempfile.TemporaryDirectory() as folder:
        site = Chain(Path(folder))
        _use(site)
        rows = visible_rows(site.root / "surtido.duckdb")
        (site.root / ROWS).write_text(json.dumps(rows), encoding="utf-8")
        with tarfile.open(archive, "x:xz") as saved:
            saved.add(site.root, ".", filter=_anonymous)


if __name__ == "__main__":
    main()
