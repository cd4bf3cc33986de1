"""The recheck of expected sales and profit against the published shipments and prices."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import COUNTRY_KEY
from schemas.table import Tables
from solvers.clearance.verify.inputs import Inputs, Violations, compare, violation

_Key = tuple[str, str, str]
_TOLERANCE = 1e-5
_FLOAT_ERROR = 1e-15


def check_profit(
    tables: Tables,
    inputs: Inputs,
    options: ClearanceOptions,
    shipments: pl.DataFrame,
    markdowns: pl.DataFrame,
    stated: Mapping[str, float],
) -> Violations:
    """Recompute expected sales, leftovers and each term of the profit, and compare with
    `stated`.
    """
    salvage = dict(tables["groups"]["group", "salvage_price"].rows())
    stages_of = _stage_prices_and_demand(tables, inputs, options, markdowns)
    all_stock = inputs.cluster_stock["group", "stock"].rows()
    found = dict.fromkeys(("regular_revenue", "clearance_revenue", "shipping_cost"), 0.0)
    found["salvage_revenue"] = sum(salvage[group] * units for group, units in all_stock)
    # Selling below the salvage price is right only as far as the salvage limit demands it.
    required = (1 - options.max_salvage_share) * sum(units for _, units in all_stock)
    may_lose = sum(shipments["expected_sales"]) <= required + _TOLERANCE * shipments.height
    wrong = []
    for row in shipments.iter_rows(named=True):
        key = row["country"], row["group"], row["cluster"]
        held, sold = row["stock"] + row["units"], row["expected_sales"]
        stages = stages_of[key]
        least = min(held, sum(units for price, units in stages if price >= salvage[key[1]]))
        most = min(held, sum(units for _, units in stages)) if may_lose else least
        if (
            not least - _TOLERANCE <= sold <= most + _TOLERANCE
            or abs(held - sold - row["leftover"]) > _TOLERANCE + _FLOAT_ERROR * held
        ):
            wrong.append(key)
        regular, *later = _revenues(stages, sold)
        found["regular_revenue"] += regular
        found["clearance_revenue"] += sum(later)
        found["salvage_revenue"] -= salvage[key[1]] * sold
        found["shipping_cost"] += options.dc_shipping_rate * stages[0][0] * row["units"]
    yield from violation(
        pl.DataFrame(wrong, schema=COUNTRY_KEY, orient="row"),
        "Expected sales or leftovers do not follow from the stock and the demand",
        *COUNTRY_KEY,
    )
    found["transfer_cost"] = options.dc_transfer_rate * _value_transferred(inputs, shipments)
    found["profit"] = sum(-value if "cost" in name else value for name, value in found.items())
    # Published sales have six decimals, so each row may be out by a millionth of its price.
    rounding = 10 * sum(inputs.prices["regular_price"])
    for name, value in found.items():
        yield from compare(name, stated[name], value, abs(value) + rounding)


def _revenues(stages: list[tuple[float, float]], sold: float) -> Iterator[float]:
    for price, demand in stages:
        yield price * min(sold, demand)
        sold = max(sold - demand, 0)


def _stage_prices_and_demand(
    tables: Tables, inputs: Inputs, options: ClearanceOptions, markdowns: pl.DataFrame
) -> dict[_Key, list[tuple[float, float]]]:
    """Return (revenue per unit, demand) for the regular season and then each period, by cluster."""
    regular, curves = defaultdict(float), defaultdict(list)
    demand = tables["clearance_demand"].select(*COUNTRY_KEY, "season", "price", "units")
    for *key, season, price, units in demand.sort("price").rows():
        if season.lower() == "regular":
            regular[*key] = units
        else:
            curves[*key].append((price, units))
    stages_of = {
        (country, group, cluster): [(price, regular[country, group, cluster])]
        for country, group, cluster, price, _ in inputs.prices.rows()
    }
    for *key, period, price in (
        markdowns.sort("period").select(*COUNTRY_KEY, "period", "price").rows()
    ):
        units = next((units for given, units in curves[*key] if given >= price - 1e-6), 0.0)
        decay = options.decay ** (period - 1)
        stages_of[*key].append(
            (price * (decay if options.discount_late_revenue else 1), units * decay)
        )
    return stages_of


def _value_transferred(inputs: Inputs, shipments: pl.DataFrame) -> float:
    """Return the value, at mean regular prices, of what DCs ship beyond their own stock."""
    serving = dict(inputs.places["country", "dc"].rows())
    lacking: dict[_Key, float] = defaultdict(float)
    for country, group, cluster, units in shipments.select(*COUNTRY_KEY, "units").rows():
        lacking[serving[country], group, cluster] += units
    in_dcs = inputs.cluster_stock.filter(kind="dc")
    for dc, group, cluster, units in in_dcs["location", "group", "cluster", "stock"].rows():
        lacking[dc, group, cluster] -= units
    price = {(group, cluster): mean for _, group, cluster, _, mean in inputs.prices.rows()}
    return float(sum(max(units, 0) * price[key[1:]] for key, units in lacking.items()))
