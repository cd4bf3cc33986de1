"""A workspace in which SKU A sells ten a day, with a lead time of 7 and a cover of 5."""

from tests.workspaces import DAY, Site, ago

TARGETS = ["cover", "service", "cost"]


def later(days):
    return ago(-days)


def shop(root, stock=100, lead=7, settings="", **sales):
    site = Site(root).settings(f"lead_time_days = {lead}\n{settings}")
    return site.sales(**(sales or {"A": 10})).stock(A=stock)


def network(root, stock, sales, *locations, lead=7, settings="", sku="A"):
    """`stock` and `sales` are by location, and `locations` are rows of that table."""
    site = Site(root).settings(f"lead_time_days = {lead}\n{settings}")
    header = "date,location,sku,units"
    site.write("stock.csv", header, *(f"{DAY},{place},{sku},{n}" for place, n in stock.items()))
    rows = (f"{ago(d)},{place},{sku},{n}" for d in range(1, 29) for place, n in sales.items())
    site.write("sales.csv", header, *rows)
    if locations:
        site.write("locations.csv", "location,supplied_by,transfer_days", *locations)
    return site


def moved(plan):
    rows = plan.table("transfers").select("origin", "destination", "units").rows()
    return {(origin, destination): units for origin, destination, units in rows}
