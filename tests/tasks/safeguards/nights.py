"""Ways to spoil an export, and a copy of a company on which to try each."""

import copy
import shutil

import duckdb
import polars as pl
from polars import col

import surtido

FAULTS = ("scale", "cut", "shuffle", "repeat", "stale", "swapped", "dropped column")


def twin(company, folder):
    other = copy.deepcopy(company)
    other.folder = shutil.copytree(company.folder, folder)
    return other


def outcome(company, **consent):
    """The order's units by line, or the words of the hold."""
    try:
        orders = company.run(**consent).tables["orders"]
    except surtido.BadInputError as error:
        return str(error)
    return {(place, sku): units for place, sku, units in orders["location", "sku", "units"].rows()}


def distance(order, right):
    """The units by which two orders differ, line by line, as a share of the right one."""
    off = sum(abs(order.get(line, 0) - right.get(line, 0)) for line in order | right)
    return off / max(sum(right.values()), 1)


def spoil(company, yesterday, table, fault, random):
    """Give this morning's exports with one fault in one table, and a word on its details."""
    tables = company.exports()
    rows, amount = tables[table], "units_per_pallet" if table == "products" else "units"
    only_last_day = table == "sales" and random.random() < 0.5
    chosen = col("date") == col("date").max() if only_last_day else pl.lit(True)
    detail = "last day" * only_last_day

    def changed(**columns):
        spoilt = rows.filter(chosen).with_columns(**columns)
        return pl.concat([rows.filter(~chosen), spoilt.cast(rows.schema)])

    match fault:
        case "scale":
            factor = random.choice([0.1, 0.5, 2, 12, 1000] + [0] * (table != "products"))
            rows, detail = changed(**{amount: (col(amount) * factor).ceil()}), f"{detail} {factor}"
        case "cut":
            share = random.choice([0, 0.3, 0.6, 0.75])
            kept = rows.filter(chosen)
            rows = pl.concat([rows.filter(~chosen), kept.head(int(share * kept.height))])
            detail = f"{detail} {share}"
        case "shuffle":
            rows = changed(**{amount: col(amount).shuffle(random.randrange(99))})
        case "repeat":
            rows = pl.concat([rows, rows.filter(chosen)])
        case "stale":
            rows = yesterday[table]
            if table != "sales" and "date" in rows and random.random() < 0.5:
                rows, detail = rows.with_columns(date=tables["stock"]["date"][0]), "redated"
        case "swapped" if table == "products":
            rows = changed(units_per_pallet=col("lead_time_days") + 1, lead_time_days=col(amount))
        case "swapped":
            rows = changed(location=col("location").replace({"north": "south", "south": "north"}))
        case "dropped column":
            detail = random.choice(rows.columns)
            rows = rows.drop(detail)
    return tables | {table: rows}, detail


def stored(company, tables=("sales", "stock", "open_orders", "products")):
    with duckdb.connect(company.folder / "surtido.duckdb", read_only=True) as store:
        query = 'SELECT * EXCLUDE (file, "row") FROM {} ORDER BY ALL'
        return {table: store.execute(query.format(table)).fetchall() for table in tables}
