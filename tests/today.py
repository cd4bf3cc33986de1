"""Workspaces whose data is of today, in a zone where midnight is hours away."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

ZONE = f"Etc/GMT{datetime.now(UTC).hour - 12:+d}"
TODAY = datetime.now(ZoneInfo(ZONE)).date()
YESTERDAY = TODAY - timedelta(1)


def configure(site, purchase="", top=""):
    return site.settings(purchase, f'timezone = "{ZONE}"\n{top}')


def live(site, purchase="", top="", suppliers=("Acme", "Bravo")):
    """A and B sell 10 and 20 a day and have no stock, so the order is 60 and 120."""
    configure(site, purchase, top).sales(until=TODAY, A=10, B=20)
    site.stock(on=YESTERDAY, name="stock-eve.csv", A=0, B=0).stock(on=TODAY, A=0, B=0)
    return site.write("products.csv", "sku,supplier", f"A,{suppliers[0]}", f"B,{suppliers[1]}")
