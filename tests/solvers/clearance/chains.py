"""Small chains as tables, and the whole way from tables to a verified plan."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from deployments.samples.clearance.given_demand import with_all_columns
from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import TABLES
from solvers.clearance.countries.plan import CountryTables, plan_countries
from solvers.clearance.planning.checks import check_tables
from solvers.clearance.season import read_season
from solvers.clearance.stores.build import split_clusters
from solvers.clearance.stores.plan import StoreTables, join_clusters, plan_stores
from solvers.clearance.verify.plan import verify_plan

PLAN_DATE = date(2024, 6, 1)
PAPER_SETTINGS = {"periods": 2, "decay": 1.0, "min_country_units": 1}

# The basic example of Fernández (2018), section 3.3.3. The first line of a table is its header.
PAPER = {
    "locations": "location,kind,country,dc,platform,like A1,dc A2,dc W1,warehouse,M1,A1 "
    "J1,store,M1,A1,L1 J2,store,M1,A1,L1 J3,store,M2,A2,L2 J4,store,M2,A2,L2",
    "products": "sku,group,cluster,reference R1,G,N",
    "stock": "location,sku,units A1,R1,6 W1,R1,2 A2,R1,0 J1,R1,0",
    "sales": "location,sku,units J1,R1,1 J2,R1,1 J3,R1,1 J4,R1,1",
    "prices": "country,group,cluster,regular_price M1,G,N,17.95 M2,G,N,17.95",
    "price_ladder": "country,group,price M1,G,3.99 M1,G,5.99 M2,G,7.99 M2,G,12.99",
    "groups": "group,salvage_price G,1",
    "clearance_demand": "country,group,cluster,season,price,units M1,G,N,regular,17.95,1 "
    "M2,G,N,regular,17.95,1 M1,G,N,clearance,3.99,1 M1,G,N,clearance,5.99,1 "
    "M2,G,N,clearance,7.99,1 M2,G,N,clearance,12.99,1",
    "open_orders": "location,sku,units",
    "shipment_caps": "country,group,cluster,max_units",
    "blocks": "location,reference",
}


def paper(**changes):
    """The example's tables. A change that starts with + adds rows; any other replaces them all."""
    tables = {}
    for table in TABLES:
        header, *lines = PAPER[table.name].split()
        change = changes.get(table.name, "+")
        lines = lines + change[1:].split() if change.startswith("+") else change.split()
        names = header.split(",")
        rows = [
            [cell or None for cell in (line + "," * 9).split(",")[: len(names)]] for line in lines
        ]
        frame = pl.DataFrame(rows, schema=dict.fromkeys(names, pl.String), orient="row")
        frame = frame.cast({name: table.dtypes[name] for name in names})
        tables[table.name] = frame.with_row_index("row", 2).with_columns(
            file=pl.lit(f"{table.name}.csv")
        )
    tables["sales"] = tables["sales"].drop("file", "row").with_columns(date=date(2024, 5, 31))
    return with_all_columns(tables)


@dataclass
class Run:
    tables: dict
    options: ClearanceOptions
    countries: CountryTables
    stores: StoreTables

    def verify(self, objective=None, totals=None, warnings=None, **frames):
        verify_plan(
            self.tables,
            self.options,
            vars(self.countries) | vars(self.stores) | frames,
            self.countries.quality.objective if objective is None else objective,
            self.countries.totals | self.stores.totals | (totals or {}),
            self.countries.warnings if warnings is None else warnings,
        )

    def by_country(self, column):
        return dict(self.countries.country_shipments["country", column].rows())

    def by_store(self, column):
        return dict(self.stores.store_targets["location", column].rows())

    @property
    def legs(self):
        return {" ".join(leg): units for *leg, units in self.stores.shipments.rows()}


def run(tables, **settings):
    options = ClearanceOptions(**settings)
    assert check_tables(tables, options)[0] == []
    season = read_season(tables)
    countries = plan_countries(season, tables, options)
    clusters = split_clusters(season, countries.country_shipments)
    done = Run(tables, options, countries, join_clusters(plan_stores(c, options) for c in clusters))
    done.verify()
    return done


def run_paper(settings=None, **changes):
    return run(paper(**changes), **PAPER_SETTINGS | (settings or {}))
