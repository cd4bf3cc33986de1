"""A fashion chain's customers, whose demand is known: for the demo, tests and benchmarks."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from deployments.samples.clearance.given_demand import ChainSize, reference_tables
from solvers.clearance.arrays import Floats

SEASON_DAYS = 84
"""The days from a season's start to its sale."""
_SIZES = {"S": 0.8, "M": 1.4, "L": 1.2, "XL": 0.6}
_WEEKDAYS = np.array([0.8, 0.75, 0.85, 0.95, 1.25, 1.7, 0.7])


@dataclass(frozen=True)
class MarketAssumptions:
    """How customers and stores behave.

    By default, demand has the form that the estimate assumes.
    """

    response: Literal["constant", "exponential"] = "constant"
    """Whether the price elasticity is constant, or weakens as the price falls."""
    life: Literal["fading", "hump"] = "fading"
    """Whether demand fades from the launch on, or first rises to a peak."""
    sale_lift: float = 1.0
    """The factor on demand during a sale, whatever its prices."""
    lumpiness: float = 0.0
    """The variance of a random factor on each reference's daily demand in a store."""
    shown_without_key: float = 0.0
    """The share of stores that keep an article on display when a key size is gone."""
    daily_units: float = 0.16
    """The daily demand for an average size in an average store."""
    missed_deliveries: float = 0.48
    """The share of deliveries that fail. The default leaves a third of store-days off display."""
    decay: float = 0.8
    """The demand of each week of a sale, as a share of the week before."""


class Market:
    """The true demand of two seasons, each with its own references."""

    def __init__(self, size: ChainSize, assumptions: MarketAssumptions, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self.size, self.assumptions = size, assumptions
        self.tables = reference_tables(rng, size)
        self.stores = self.tables["locations"].filter(kind="store")
        self.country = self.stores["country"].rle_id().to_numpy()
        self.references = self.tables["products"].rename({"sku": "reference"})
        self.tables["products"] = pl.concat(self.skus(season) for season in range(2))
        count, self.sizes = self.references.height, len(_SIZES)
        self.cluster = np.arange(count) // size.references
        self.group = self.cluster // size.clusters
        self.is_key = np.isin(list(_SIZES), ["M", "L"])
        prices = self.tables["prices"]["regular_price"].to_numpy()
        self.regular_price = prices.reshape(size.countries, -1)[:, self.cluster]
        self.ladders = self._draw_ladders()
        self.elasticity = rng.uniform(-2.6, -1.4, size.groups) + rng.normal(
            0, 0.2, (size.countries, size.groups)
        )
        self.season_days = SEASON_DAYS + 7 * size.periods
        weeks = 2 * self.season_days // 7
        self.launch = 7 * rng.integers(0, 5, (2, count))
        self.week_level = rng.lognormal(0, 0.04, (size.countries, weeks))
        self.fashion = np.zeros((weeks, size.countries, count))
        for week in range(1, weeks):
            self.fashion[week] = 0.5 * self.fashion[week - 1] + rng.normal(
                0, 0.07, self.fashion[0].shape
            )
        taste = rng.lognormal(0, 0.25, (2, size.countries, size.groups * size.clusters))
        appeal = taste[..., self.cluster] * rng.lognormal(0, 0.4, (2, 1, count))
        footfall = assumptions.daily_units * rng.lognormal(0, 0.4, (self.stores.height, 1))
        self.base = (footfall * appeal[:, self.country])[..., None] * list(_SIZES.values())
        self.always_shows = rng.random(self.stores.height) < assumptions.shown_without_key

    def _draw_ladders(self) -> Floats:
        """Add the price_ladder table, and return its prices from the highest step down.

        The shape is (steps, countries, references).
        """
        regular = self.regular_price.reshape(self.size.countries, self.size.groups, -1)
        ends = 0.8 * regular.max(axis=2), 0.45 * regular.min(axis=2)
        steps = (np.geomspace(*ends, self.size.prices).round(1) - 0.01).round(2)
        groups = self.tables["prices"].select("country", "group").unique(maintain_order=True)
        self.tables["price_ladder"] = pl.concat(
            groups.with_columns(price=at.ravel()) for at in steps
        )
        return np.asarray(steps[..., self.group])

    def skus(self, season: int) -> pl.DataFrame:
        """Return the rows of the products table for season 0 (the last) or 1 (this one)."""
        sizes = pl.DataFrame({"size": list(_SIZES)})
        reference = pl.format("{}-{}", pl.lit(("OLD", "NEW")[season]), "reference")
        return self.references.join(sizes, how="cross", maintain_order="left_right").select(
            pl.format("{}-{}", reference, "size").alias("sku"),
            "group",
            "cluster",
            reference=reference,
            key_size=pl.col("size").is_in(["M", "L"]),
        )

    def response(self, price: Floats) -> Floats:
        """Return demand at `price` over demand at the regular price, shape (countries,
        references).
        """
        share, elasticity = price / self.regular_price, self.elasticity[:, self.group]
        if self.assumptions.response == "constant":
            return np.asarray(share**elasticity)
        return np.asarray(np.exp(elasticity * (share - 1) / 0.65))

    def demand(self, day: int, price: Floats, depth: Floats) -> Floats:
        """Return a day's expected demand, shape (stores, references, sizes).

        `price` and `depth`, the stock per store and size, have shape (countries, references).
        """
        season, day_in = divmod(day, self.season_days)
        age = (day_in - self.launch[season]) / 7
        life = np.exp(-0.03 * age)
        if self.assumptions.life == "hump":
            life = 1.3 * (1 - np.exp(-(age.clip(0) + 1) / 1.5)) * np.exp(-0.05 * age)
        factor = self.response(price) * life * (age >= 0) * np.exp(self.fashion[day // 7])
        factor *= self.week_level[:, [day // 7]] * _WEEKDAYS[day % 7] * np.minimum(depth, 1) ** 0.3
        if day_in >= SEASON_DAYS:
            factor *= self.assumptions.sale_lift * self.assumptions.decay ** (
                (day_in - SEASON_DAYS) // 7
            )
        return np.asarray(self.base[season] * factor[self.country, :, None])
