"""The goods that may have left a line's stock between two counts, though they were not sold."""

import polars as pl

from solvers.purchase.assortment.kits import components
from solvers.purchase.network.tree import supply_links
from tasks.safeguards.night import LINE, Night
from tasks.store.frames import fetch, on_days


def possible_issues(night: Night, lines: pl.DataFrame, own: pl.DataFrame) -> pl.DataFrame:
    """Give the most that each line can have `issued`: as transfers, in kits, or as waste.

    `lines` has the sums of a `Balance`, and `own` has what we have placed since its start.
    """
    parts = [lines.select(*LINE, issued=pl.lit(0.0)).clear()]
    if "kits" in night.tables:
        parts += [
            _transferred(night, lines, own),
            _in_kits(night, lines),
            _expired(night, lines),
            _recoded(night, lines),
        ]
    return pl.concat(parts).group_by(LINE).sum()


def with_rates_of_issue(night: Night, lines: pl.DataFrame) -> pl.DataFrame:
    """Add its stores' usual sales to a centre's `rate`, since a line weighs as much as it sells."""
    if "kits" not in night.tables or (centres := _centres(night)).is_empty():
        return lines
    drawn = lines.join(centres, on="location").group_by("sku", location="origin")
    lines = lines.join(drawn.agg(drawn=pl.sum("rate")), on=LINE, how="left")
    return lines.with_columns(pl.col("rate") + pl.col("drawn").fill_null(0)).drop("drawn")


def _centres(night: Night) -> pl.DataFrame:
    """Give each supplied `location` with every `origin` above it."""
    links = supply_links(night.tables["locations"]).select("location", origin="supplied_by")
    found = level = links
    while not level.is_empty():
        level = level.join(links, left_on="origin", right_on="location")
        level = level.select("location", origin="origin_right")
        found = pl.concat([found, level])
    return found


def _gained(lines: pl.DataFrame) -> pl.DataFrame:
    """Give what each line has received, going by its own stock and sales."""
    gain = (pl.col("closing") - pl.col("opening") + pl.col("sold")).clip(0)
    return lines.select(*LINE, issued=gain + pl.col("added"))


def _transferred(night: Night, lines: pl.DataFrame, own: pl.DataFrame) -> pl.DataFrame:
    """The depot may send what we asked, or what it sees fit. That shows at the other end."""
    supplied = _centres(night)
    lanes = night.tables["lanes"].select(location="destination", origin="origin")
    arrived = _gained(lines).join(pl.concat([supplied, lanes]).unique(), on="location")
    ours = own.drop_nulls("origin").select("origin", "sku", issued="units")
    sent = pl.concat([arrived.select(ours.columns), ours])
    return sent.rename({"origin": "location"})


def _in_kits(night: Night, lines: pl.DataFrame) -> pl.DataFrame:
    made = _gained(lines).rename({"sku": "kit"}).join(components(night.tables["kits"]), on="kit")
    return made.select(*LINE, issued=pl.col("issued") * pl.col("units"))


def _expired(night: Night, lines: pl.DataFrame) -> pl.DataFrame:
    """Lots whose date has passed, blocked units, and undated stock older than its shelf life."""
    life = night.tables["products"].select("sku", "shelf_life_days").drop_nulls()
    # Without dates, up to twice the stock's share of these days of its life may have expired.
    share = (2 * pl.col("days") / pl.col("shelf_life_days")).clip(0, 1)
    aged = lines.join(life, on="sku").select(*LINE, issued=share * pl.col("opening").clip(0))
    if not any({"expiry_date", "blocked"} & set(load.columns) for load in night.loads):
        return aged
    spans = lines.select("location", "end", date=pl.col("start") - night.overnight).unique()
    lots = fetch(
        night.store,
        "SELECT date, location, sku, units, blocked, expiry_date FROM ingested.stock "
        f"WHERE replaced_by IS NULL AND {on_days(spans['date'].unique())} "
        "AND (expiry_date <= ? OR blocked > 0)",
        spans["end"].max(),
    )
    gone = pl.when(pl.col("expiry_date") < pl.col("end")).then("units").otherwise("blocked")
    dated = lots.join(spans, on=["location", "date"]).select(*LINE, issued=gone.fill_null(0))
    return pl.concat([aged, dated])


def _recoded(night: Night, lines: pl.DataFrame) -> pl.DataFrame:
    """The ERP may book a replaced SKU's stock over to its successor."""
    replaced = night.tables["products"].select(old="sku", sku="replaced_by")
    return _gained(lines).join(replaced, on="sku").select("location", sku="old", issued="issued")
