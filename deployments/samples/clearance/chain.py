"""Simulates a chain that trades day by day in a known market, and keeps realistic extracts."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from deployments.samples.clearance.market import SEASON_DAYS, Market
from schemas.clearance.tables import COUNTRY_KEY
from solvers.clearance.arrays import Floats, Ints, sum_by_owner

_COVER_DAYS = 24
_CENTRAL_DAYS = 40


class Chain:
    """A chain that has traded last season, with its sale, and this season up to `today`."""

    def __init__(
        self, market: Market, today: date, days_to_sale: int, snapshot_days: int = 1, seed: int = 0
    ) -> None:
        self.market, self.snapshot_days, self.seed = market, snapshot_days, seed
        self.start = today + timedelta(days_to_sale)
        self.sale_day = market.season_days + SEASON_DAYS
        self.places = market.tables["locations"]["location"]
        self.shops = slice(len(self.places) - market.stores.height, None)
        self.stock = np.zeros((len(self.places), *market.base.shape[2:]), dtype=np.int64)
        self.price = market.regular_price.copy()
        self.day, self.revenue = 0, 0.0
        self.skus = [market.skus(season)["sku"] for season in range(2)]
        self.sales: list[pl.DataFrame] = []
        self.snapshots: list[pl.DataFrame] = []
        self.line_days = np.zeros(2)
        """The store-days of launched SKUs that were on display, and all such store-days."""
        rng = np.random.default_rng(seed)
        while self.day < self.sale_day - days_to_sale:
            self._replenish_and_mark_down(rng)
            self.trade(1)
        self._stock_dcs(rng)
        self.revenue = 0.0

    @property
    def today(self) -> date:
        """The date of the next day to trade."""
        return self.start + timedelta(self.day - self.sale_day)

    def extracts(self) -> dict[str, pl.DataFrame]:
        """Return the input tables as the chain would export them this morning."""
        stock = pl.concat([*self.snapshots, self._snapshot()])
        return self.market.tables | {"sales": pl.concat(self.sales), "stock": stock}

    def trade(self, days: int) -> None:
        """Sell for this many days at the current prices, without any deliveries."""
        market = self.market
        for _ in range(days):
            if self.day % self.snapshot_days == 0:
                self.snapshots.append(self._snapshot())
            held = self.stock[self.shops]
            whole = (held[..., market.is_key] > 0).all(axis=2) | market.always_shows[:, None]
            wanted = market.demand(self.day, self.price, self._depth(held).clip(0.02))
            sold = np.minimum(held, self._draw_demand(wanted * whole[..., None]))
            self.line_days += ((held > 0) & whole[..., None])[wanted > 0].sum(), (wanted > 0).sum()
            held -= sold
            store, reference, size = np.nonzero(sold)
            price, units = self.price[market.country[store], reference], sold[sold > 0]
            rows = self._rows(store + self.shops.start, reference * market.sizes + size, units)
            self.sales.append(rows.with_columns(price=price))
            self.revenue += float(units @ price)
            self.day += 1

    def set_prices(self, markdowns: pl.DataFrame) -> None:
        """Charge the `price` that `markdowns` gives for each country and cluster, from now on."""
        rows = self.market.tables["prices"].join(
            markdowns, COUNTRY_KEY, "left", maintain_order="left"
        )
        price = rows["price"].to_numpy().reshape(len(self.price), -1)[:, self.market.cluster]
        self.price = np.where(np.isnan(price), self.price, price)

    def ship(self, sku_shipments: pl.DataFrame) -> None:
        """Move stock as the shipments say. Platforms hold none, so legs through them cancel out."""
        place = {name: at for at, name in enumerate(self.places)}
        item = {name: divmod(at, self.market.sizes) for at, name in enumerate(self.skus[1])}
        for sku, origin, destination, units in sku_shipments.rows():
            for name, change in ((origin, -units), (destination, units)):
                if name in place:
                    self.stock[place[name], *item[sku]] += change

    def true_demand(self) -> pl.DataFrame:
        """Return the true `clearance_demand` table, against which an estimate can be scored."""
        market, size = self.market, self.market.size
        local = self._depth(self.stock[self.shops])
        depth = local + self.stock[: size.dcs].sum(axis=(0, 2)) / market.base[0, :, 0].size
        first = max(self.day, self.sale_day)

        def total(days: range, price: Floats) -> Floats:
            units = sum((market.demand(day, price, depth) for day in days), 0 * market.base[0])
            by_country = np.zeros_like(price)
            np.add.at(by_country, market.country, units.sum(axis=2))
            return np.asarray(by_country.reshape(-1, size.references).sum(axis=1))

        clusters = market.tables["prices"].rename({"regular_price": "price"})
        regular = total(range(self.day, self.sale_day), market.regular_price)
        rows = [clusters.with_columns(season=pl.lit("regular"), units=regular)]
        for price in market.ladders:
            of_cluster = price[:, :: size.references].ravel()
            units = total(range(first, first + 7), price)
            rows.append(
                clusters.with_columns(price=of_cluster, season=pl.lit("clearance"), units=units)
            )
        return pl.concat(rows)

    def _replenish_and_mark_down(self, rng: np.random.Generator) -> None:
        """Restock twice a week, with some deliveries failing, and mark down at random in a past
        sale.
        """
        market = self.market
        season, day = divmod(self.day, market.season_days)
        if day == 0:
            self.stock[:], self.price = 0, market.regular_price.copy()
        if day % 7 not in (0, 3) or (day > SEASON_DAYS and day % 7):
            return
        if day <= SEASON_DAYS:
            cover = _COVER_DAYS * (2 if day == SEASON_DAYS else 1)
            target = np.ceil(cover * market.base[season]) * (market.launch[season] <= day)[:, None]
            arrives = rng.random(target.shape) >= market.assumptions.missed_deliveries
            arrives &= (self.stock[self.shops] == 0) | (day == SEASON_DAYS)
            self.stock[self.shops] += (target * arrives).astype(np.int64)
        if day >= SEASON_DAYS:
            ladders = market.ladders
            above = (ladders >= np.minimum(self.price, 0.9 * market.regular_price)).sum(axis=0) - 1
            shape = (len(self.price), market.cluster[-1] + 1)
            cuts = rng.integers(1, 3, shape) if day == SEASON_DAYS else rng.integers(0, 2, shape)
            step = (above + cuts[:, market.cluster]).clip(0, len(ladders) - 1)
            self.price = np.take_along_axis(ladders, step[None], axis=0)[0]

    def _stock_dcs(self, rng: np.random.Generator) -> None:
        base, size = self.market.base[1], self.market.size
        bought = _CENTRAL_DAYS * base.sum(axis=0) * rng.lognormal(0, 0.3, (base.shape[1], 1))
        split = rng.dirichlet([2] * size.dcs, base.shape[1]).T[..., None]
        self.stock[: size.dcs] = rng.poisson(bought * split)
        for country in range(self.shops.start - size.dcs):
            self.stock[size.dcs + country] = rng.poisson(
                2 * base[self.market.country == country].sum(axis=0)
            )

    def _depth(self, held: Ints) -> Floats:
        country = self.market.country
        stock = sum_by_owner(held.sum(axis=2), country, self.market.size.countries)
        return np.asarray(stock / np.bincount(country)[:, None] / self.market.sizes)

    def _draw_demand(self, mean: Floats) -> Ints:
        """Draw Poisson demand by inversion, so that plans being compared get the same random
        numbers.
        """
        rng, lumpiness = (
            np.random.default_rng([self.seed, self.day]),
            self.market.assumptions.lumpiness,
        )
        if lumpiness:
            mean = mean * rng.gamma(1 / lumpiness, lumpiness, (*mean.shape[:2], 1))
        chance, units = np.exp(-mean), np.zeros(mean.shape, dtype=np.int64)
        uniform, count = rng.random(mean.shape) - chance, 0
        while (more := uniform > 1e-12).any() and count < 500:
            count += 1
            units += more
            chance = chance * mean / count
            uniform -= chance
        return units

    def _snapshot(self) -> pl.DataFrame:
        place, item = np.divmod(np.arange(self.stock.size), self.stock[0].size)
        return self._rows(place, item, self.stock.flatten())

    def _rows(self, place: Ints, item: Ints, units: Ints) -> pl.DataFrame:
        skus = self.skus[min(self.day // self.market.season_days, 1)]
        rows = pl.DataFrame({"location": self.places.gather(place), "sku": skus.gather(item)})
        return rows.select(pl.lit(self.today).alias("date"), pl.all(), units=units)
