"""Plan from a real Tryton by the manual's queries: `python -m tests.tryton.trial FOLDER`."""

import csv
import os
import subprocess
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

from tests.docs.blocks import ROOT, blocks_of
from tests.servers import running_postgresql
from tests.tryton.client import running_tryton
from tests.tryton.installation import set_up
from tests.tryton.shop import MORNING, Shop

SETTINGS = '[purchase]\nforecast = "recent-average"\nhorizon = 1\ncover_days = 5\n'
# Each line needs its sales for the lead time, for the day of arrival and for five days of cover.
RIGHT_ORDER = {
    "TEA": ("Leaf & Co", 25, 87.5),  # 10 * (2 + 1 + 5), less 40 in stock and 15 on order.
    "007": ("Bean Ltd", 24, 120),  # 4 * (3 + 1 + 5), less 20 in stock, in cases of 12 at 60.
}
# The next morning needs one more day's sales, which for 007 the spare 8 of its cases cover.
RIGHT_NEXT_ORDER = {"TEA": ("Leaf & Co", 10, 35)}


def order_of(workspace, url, day):
    command = [Path(sys.executable).with_name("surtido"), "run", "purchase", workspace]
    subprocess.run([*command, f"--date={day}"], check=True, env=os.environ | {"TRYTON_URL": url})
    with (workspace / f"out/purchase/{day}/orders.csv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file)
        return {r["sku"]: (r["supplier"], float(r["units"]), float(r["cost"])) for r in rows}


def main(folder):
    folder.mkdir(exist_ok=True)
    workspace = Path(tempfile.mkdtemp(prefix="workspace-", dir=folder))
    (workspace / "extracts").mkdir()
    [queries] = (b.text for b in blocks_of(ROOT / "docs/tryton.md") if b.language == "toml")
    (workspace / "surtido.toml").write_text(SETTINGS + queries, encoding="utf-8")
    with running_postgresql() as server, running_tryton(set_up(folder, server), folder) as tryton:
        shop = Shop(tryton)
        shop.trade()
        shop.purchase("TEA", 15, ago=1)
        order = order_of(workspace, f"{server}/tryton", MORNING)
        assert order == RIGHT_ORDER, order
        for sku, (_, units, _) in order.items():
            shop.purchase(sku, units)
        shop.sell(ago=0)
        order = order_of(workspace, f"{server}/tryton", MORNING + timedelta(1))
        assert order == RIGHT_NEXT_ORDER, order
    print("The order was right, and once it was placed in Tryton, so was the next day's.")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
