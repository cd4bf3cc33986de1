"""Which lines are planned, and the terms on which each is ordered."""

from datetime import date, timedelta

import polars as pl

from schemas.errors import name_some
from schemas.purchase.settings import PurchaseOptions
from schemas.purchase.tables import PRODUCTS, RULE_SELECTORS, RULES
from schemas.table import Tables
from solvers.demand.coverage import LOOKBACK_DAYS
from solvers.demand.observe import LINE
from solvers.demand.recent_average import abc_classes

_TERMS = [name for name in RULES.names if name not in RULE_SELECTORS]


def planned_lines(tables: Tables, options: PurchaseOptions, day: date) -> pl.DataFrame:
    """One sorted row per location and SKU: its product's columns, `stock`, and its rules' terms."""
    stock = tables["stock"].select(*LINE, stock="units")
    fixed = tables["overrides"].filter(pl.col("date") >= day)
    mentions = [stock, tables["sales"], tables["demand"], tables["open_orders"], fixed]
    # Streamed, since all of history passes through to leave a few thousand lines.
    named = pl.concat([table.lazy().select(LINE) for table in mentions])
    lines = named.unique().collect(engine="streaming")
    # Closed locations have no stock rows here, and a selling one without any has been refused.
    lines = lines.join(stock.select("location").unique(), on="location", how="semi")

    products = tables["products"].drop("file", "row")
    how = "left" if products.is_empty() else "inner"
    lines = lines.join(products, on="sku", how=how).join(stock, on=LINE, how="left")  # type: ignore[arg-type]
    recent = tables["sales"].lazy().filter(pl.col("date") >= day - timedelta(LOOKBACK_DAYS))
    sold = recent.group_by(LINE).agg(pl.sum("units")).collect(engine="streaming")
    classes = abc_classes(sold.join(lines.select(LINE), on=LINE, how="semi"))
    lines = lines.join(classes, on="sku", how="left", suffix="_by_volume").with_columns(
        *(pl.col(c.name).fill_null(c.default) for c in PRODUCTS.columns if c.default is not None),
        pl.col("stock").fill_null(0),
        abc=pl.coalesce(pl.col("abc").str.to_uppercase(), "abc_by_volume", pl.lit("C")),
    )
    lines = lines.drop("abc_by_volume").sort(LINE)
    return _with_terms(lines, tables["rules"], options).cast(
        {"units_per_pallet": pl.Int64, "lead_time_days": pl.Int64}
    )


def name_lines(lines: pl.DataFrame, most: int = 20) -> str:
    return name_some((f"{sku} at {place}" for place, sku in lines.select(LINE).iter_rows()), most)


def rule_matches(lines: pl.DataFrame, rules: pl.DataFrame) -> pl.DataFrame:
    """Pair each line with the rules that fit it, from the most specific to the least."""
    rules = rules.with_columns(pl.col("abc").str.to_uppercase())
    named = [pl.col(name).is_not_null().alias(f"by_{name}") for name in RULE_SELECTORS]
    kinds = rules.with_columns(named).partition_by(
        [f"by_{name}" for name in RULE_SELECTORS], as_dict=True, include_key=False
    )
    matches = [lines.select(LINE).clear().join(rules.select(*_TERMS, "file", "row"), how="cross")]
    # A rule for one SKU beats any other; then the more columns it names, the better.
    for kind in sorted(kinds, key=lambda kind: (kind[0], sum(kind), kind), reverse=True):
        selectors = [name for name, used in zip(RULE_SELECTORS, kind, strict=True) if used]
        terms = kinds[kind].select(*selectors, *_TERMS, "file", "row")
        keys = lines.select(RULE_SELECTORS)
        fitting = keys.join(terms, on=selectors) if selectors else keys.join(terms, how="cross")
        matches.append(fitting.select(matches[0].columns))
    return pl.concat(matches)


def _with_terms(lines: pl.DataFrame, rules: pl.DataFrame, options: PurchaseOptions) -> pl.DataFrame:
    """A rule comes before the product's own value, and that before the settings."""
    ruled = rule_matches(lines, rules).group_by(LINE).agg(pl.col(_TERMS).drop_nulls().first())
    lines = lines.rename({"lead_time_days": "own_lead_time"})
    lines = lines.join(ruled, on=LINE, how="left", maintain_order="left").with_columns(
        pl.col("lead_time_days").fill_null(pl.col("own_lead_time")),
        has_lead_time=pl.coalesce("lead_time_days", "own_lead_time").is_not_null(),
    )
    settings = options.model_dump()
    settings["order_weekdays"] = options.order_weekdays and " ".join(options.order_weekdays)
    return lines.drop("own_lead_time").with_columns(
        pl.col(name).fill_null(settings[name]) for name in _TERMS if settings[name] is not None
    )
