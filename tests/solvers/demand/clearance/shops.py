"""A tiny chain whose sales are exactly as expected, so that an estimate has one right value."""

from datetime import date, timedelta

import polars as pl

from deployments.samples.clearance.given_demand import with_all_columns
from schemas.clearance.settings import ClearanceOptions, ClearanceSettings
from solvers.demand.clearance.estimate import estimate_demand

TODAY = date(2024, 6, 3)


def frame(header, *rows):
    return pl.DataFrame(list(rows), schema=header.split(), orient="row")


class Shops:
    """Stores S1 and S2 in Spain and F1 in France. The price is 20, and the ladder 16 and 10."""

    def __init__(self, *skus):
        """A SKU named A-M is the size M of the reference A. The size K is a key size."""
        self.skus, self.sales, self.stock = skus, [], []

    def trade(self, sku, units, days=(56, 0), store="S1", price=20.0, stock=lambda ago: 1000):
        """From so many days ago until so many. `units` may be a function of that too."""
        for ago in range(days[0], days[1] - (days[1] == 0), -1):
            day, wanted = TODAY - timedelta(ago), units(ago) if callable(units) else units
            self.stock.append((day, store, sku, float(stock(ago))))
            if ago and (sold := min(wanted, stock(ago))):
                self.sales.append((day, store, sku, float(sold), price))
        return self

    def tables(self):
        history = frame("date location sku units", *self.stock)
        countries = ("Spain", "France")
        tables = {
            "locations": frame(
                "location kind country",
                *[("S1", "store", "Spain"), ("S2", "store", "Spain"), ("F1", "store", "France")],
                ("DC", "dc", None),
            ),
            "products": frame(
                "sku reference key_size group cluster",
                *((sku, sku.split("-")[0], sku.endswith("-K"), "G", "N") for sku in self.skus),
            ),
            "sales": frame("date location sku units price", *self.sales),
            "stock": history.filter(date=TODAY),
            "prices": frame(
                "country group cluster regular_price", *((c, "G", "N", 20.0) for c in countries)
            ),
            "price_ladder": frame(
                "country group price", *((c, "G", p) for c in countries for p in (16.0, 10.0))
            ),
        }
        return with_all_columns(tables) | {"stock_history": history}


class Estimated:
    def __init__(self, tables, days_to_sale=14, **options):
        options = ClearanceOptions(start=TODAY + timedelta(days_to_sale), **options)
        done = estimate_demand(
            tables, tables["prices"], ClearanceSettings(clearance=options), TODAY
        )
        self.demand, self.details = done.demand, done.details
        self.warnings = "\n".join(done.warnings)

    def units(self, price=20, country="Spain"):
        return self.demand.filter(country=country, price=price)["units"].item()

    def about(self, column, country="Spain"):
        return self.details.elasticities.filter(country=country)[column].item()
