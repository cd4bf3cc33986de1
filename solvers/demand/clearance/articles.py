"""Lists the articles (references in a country) to forecast, with their stock and their stores."""

import polars as pl

from schemas.clearance.tables import CLUSTER_KEY, COUNTRY_KEY
from solvers.clearance.frames import Sources, exact_sum
from solvers.demand.clearance.observed.history import History
from solvers.demand.clearance.observed.rates import SalesRates

ARTICLE_KEY = ["country_id", "ref"]


def current_stock(tables: Sources, history: History) -> pl.DataFrame:
    """Return today's stock plus open orders, as country (null for a DC), store, item,
    ref, stock.
    """
    is_local = pl.col("kind").str.to_lowercase() != "dc"
    places = tables["locations"].lazy().filter(~pl.col("closed").fill_null(False))
    places = places.select(
        "location", pl.when(is_local).then(pl.col("country").cast(pl.Categorical))
    )
    places = places.join(history.stores.lazy().select("location", "store"), "location", "left")
    held = pl.concat(
        tables[name].lazy().select("location", "sku", stock=pl.col("units").floor())
        for name in ("stock", "open_orders")
    )
    return (
        held.filter(pl.col("stock") > 0)
        .join(places, on="location")
        .join(history.skus.lazy().select("sku", "item", "ref"), on="sku")
        .group_by("country", "store", "item", "ref")
        .agg(pl.sum("stock"))
        .collect(engine="streaming")
    )


def season_articles(tables: Sources, history: History, held: pl.DataFrame) -> pl.DataFrame:
    """List the priced articles that a country holds or may get from a DC. The columns are
    country_id, ref, regular_price and `depth`: the units per store and size if the DCs' stock were
    spread evenly over all stores.
    """
    stores = history.stores.filter(~pl.col("closed"))
    countries = stores.group_by("country", "country_id").agg(stores=pl.len())
    references = history.skus.select("ref", *CLUSTER_KEY, "sizes").unique()
    stock = held.group_by("country", "ref").agg(pl.sum("stock")).cast({"country": pl.String})
    central = stock.filter(pl.col("country").is_null()).select("ref", central="stock")
    per_store = pl.col("stock") / pl.col("stores") + pl.col("central") / stores.height
    return (
        tables["prices"]
        .lazy()
        .select(*COUNTRY_KEY, "regular_price")
        .collect()
        .join(countries, on="country")
        .join(references.join(stock, on="ref", how="semi"), on=CLUSTER_KEY)
        .join(stock, on=["country", "ref"], how="left")
        .join(_receivable(tables, history, central), on=ARTICLE_KEY, how="left")
        .with_columns(pl.col("stock", "central").fill_null(0))
        .select(*ARTICLE_KEY, "regular_price", depth=per_store / pl.col("sizes"))
        .filter(pl.col("depth") > 0)
    )


def _receivable(tables: Sources, history: History, central: pl.DataFrame) -> pl.DataFrame:
    """Return the DCs' stock of each reference, for each country with a store that may
    receive it.
    """
    stores = history.stores.filter(~pl.col("closed"))
    named = pl.concat(stores.select("store", location=name) for name in ("location", "country"))
    blocks = tables["blocks"].lazy().collect().join(named, on="location")
    stores = stores.join(blocks.filter(pl.col("reference").is_null()), on="store", how="anti")
    blocks = blocks.join(history.skus.select("reference", "ref").unique(), on="reference")
    barred = blocks.join(stores, on="store").group_by(ARTICLE_KEY).agg(stores=pl.n_unique("store"))
    return (
        stores.group_by("country_id")
        .agg(stores=pl.len())
        .join(central, how="cross")
        .join(barred, on=[*ARTICLE_KEY, "stores"], how="anti")
        .drop("stores")
    )


def all_articles(
    history: History, weeks: pl.DataFrame, season: pl.DataFrame, held: pl.DataFrame
) -> pl.DataFrame:
    """Return a numbered row for each article of this season or of the history.

    Each row also numbers the article's segment, group, cluster and `local_cluster` (the cluster in
    its country), and gives its launch week.
    """
    week = pl.col("week")
    lives = weeks.group_by(ARTICLE_KEY).agg(
        launch=(week - pl.col("age")).min(),
        sale_began=(week - pl.col("sale_week")).min(),
        weeks_seen=pl.len(),
        has_sold=(pl.col("sold") > 0).any(),
        has_sold_regular=((pl.col("sold") > 0) & pl.col("is_regular")).any(),
    )
    references = history.skus.select("ref", "reference", *CLUSTER_KEY).unique()
    return (
        lives.join(season, on=ARTICLE_KEY, how="full", coalesce=True)
        .join(history.stores.select("country_id", "country").unique(), on="country_id")
        .join(references.join(_purchase_sizes(history, held), on="ref", how="left"), on="ref")
        .sort(*COUNTRY_KEY, "ref")
        .with_row_index("article")
        .with_columns(
            pl.col("weeks_seen", "purchase").fill_null(0),
            pl.col("launch").fill_null(pl.col("launch").min().over("ref")).fill_null(history.weeks),
            segment=pl.struct("country", "group").rle_id(),
            local_cluster=pl.struct(COUNTRY_KEY).rle_id(),
            group_id=pl.col("group").rank("dense") - 1,
            cluster_id=pl.struct(CLUSTER_KEY).rank("dense") - 1,
        )
    )


def _purchase_sizes(history: History, held: pl.DataFrame) -> pl.DataFrame:
    """Return the log of the units bought per size of each reference, less its cluster's mean."""
    sold = history.sales.group_by("item").agg(pl.col("units").cast(pl.Float64).sum())
    left = held.group_by("item").agg(pl.sum("stock"))
    skus = history.skus.join(sold, on="item", how="left").join(left, on="item", how="left")
    bought = (
        skus.sort("item")
        .group_by("ref", *CLUSTER_KEY, maintain_order=True)
        .agg(pl.sum("stock"), size=((pl.sum("units") + pl.sum("stock")) / pl.len()).log())
    )
    size = pl.col("size")
    return bought.filter(pl.col("stock") > 0).select(
        "ref", purchase=(size - size.mean().over(CLUSTER_KEY)).round(9)
    )


def store_shares(history: History, rates: SalesRates, held: pl.DataFrame) -> pl.DataFrame:
    """Return each open store's demand for each group, as a multiple of the average store's.

    The columns are store, country_id, group and store_share. A store that never displayed the group
    takes the share of its `like` store. Failing that, it is average if it holds some of the group
    or if no store of its country has a share, and otherwise gets 0.
    """
    groups = history.skus.select("item", "group")
    holding = held.select("store", "item").join(groups, on="item").select("store", "group").unique()
    models = rates.store_shares.join(history.stores, on="store")
    models = models.select("group", like="location", borrowed="store_share")
    share = pl.coalesce("store_share", "borrowed", "if_held")
    return (
        history.stores.filter(~pl.col("closed"))
        .join(groups.select("group").unique(), how="cross")
        .join(rates.store_shares, on=["store", "group"], how="left")
        .join(models, on=["like", "group"], how="left")
        .join(holding.with_columns(if_held=1.0), on=["store", "group"], how="left")
        .select(
            "store",
            "country_id",
            "group",
            store_share=share.fill_null(share.is_null().all().over("country_id", "group") * 1.0),
        )
        .sort("store", "group")
    )


def with_full_display(
    articles: pl.DataFrame, history: History, rates: SalesRates, stores: pl.DataFrame
) -> pl.DataFrame:
    """Add `full`: an article's weekly exposure if every store displayed every size of it."""
    sizes = articles.select(ARTICLE_KEY).join(history.skus.select("ref", "item"), on="ref")
    sizes = sizes.join(rates.size_shares, on=["country_id", "item"], how="left")
    sizes = sizes.group_by(ARTICLE_KEY).agg(all_sizes=exact_sum(pl.col("size_share").fill_null(1)))
    totals = stores.group_by("country_id", "group").agg(all_stores=exact_sum(pl.col("store_share")))
    return (
        articles.join(sizes, on=ARTICLE_KEY, how="left", maintain_order="left")
        .join(totals, on=["country_id", "group"], how="left", maintain_order="left")
        .with_columns(full=(pl.col("all_sizes") * pl.col("all_stores")).fill_null(0))
    )
