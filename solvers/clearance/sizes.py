"""Splits shipments of references into shipments of SKUs, by choosing the sizes to pick."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from solvers.clearance.frames import Sources, exact_sum, sort_by_names

_ROUTE = ("origin", "destination")
_SCHEMA = {"sku": pl.String, "origin": pl.String, "destination": pl.String, "units": pl.Int64}


@dataclass
class _Leg:
    """A shipment of one reference, of which `left` units have no size yet."""

    origin: str
    destination: str
    left: int
    picked: Counter[int]
    """The units chosen so far, by size number."""


def split_by_size(shipments: pl.DataFrame, tables: Sources) -> pl.DataFrame:
    """Return the rows of `sku_shipments.csv` (sku, origin, destination, units) for the
    shipments.
    """
    reference = pl.coalesce("reference", "sku").alias("reference")
    skus = tables["products"].lazy().select("sku", reference, "key_size").collect()
    is_only = pl.len().over("reference") == 1
    whole = shipments.join(skus.filter(is_only), on="reference").select(*_SCHEMA)
    skus = skus.filter(~is_only).join(shipments, on="reference", how="semi").sort("sku")
    rows = _split_legs(shipments, skus, tables) if skus.height else []
    split = pl.DataFrame(list(rows), _SCHEMA, orient="row")
    return sort_by_names(pl.concat([whole, split], how="vertical_relaxed"), "sku", *_ROUTE)


def _split_legs(
    shipments: pl.DataFrame, skus: pl.DataFrame, tables: Sources
) -> Iterator[tuple[str, str, str, int]]:
    """Yield (sku, origin, destination, units) for the references that have several sizes."""
    is_ours = pl.col("sku").is_in(skus["sku"].implode())
    sales = tables["sales"].lazy().filter(is_ours)
    sold = sales.group_by("sku").agg(sold=exact_sum(pl.col("units")).clip(0) + 1)
    skus = skus.join(sold.collect(engine="streaming"), on="sku", how="left", maintain_order="left")
    skus = skus.with_columns(
        pl.col("sold").fill_null(1), size=pl.int_range(pl.len()).over("reference")
    )
    ends = pl.concat(shipments.select("reference", location=end) for end in _ROUTE).unique()
    held = pl.concat(
        tables[name].lazy().select("location", "sku", pl.col("units").floor().cast(pl.Int64))
        for name in ("stock", "open_orders")
    )
    held = held.filter(is_ours, pl.col("units") > 0).join(skus.lazy(), on="sku")
    held = held.join(ends.lazy(), on=["location", "reference"], how="semi")
    stocks = held.select("reference", "location", "size", "units").collect(engine="streaming")
    stock_of = stocks.partition_by("reference", as_dict=True, include_key=False)
    legs_of = sort_by_names(shipments, *_ROUTE).partition_by("reference", as_dict=True)
    places = tables["locations"].lazy().filter(pl.col("kind").str.to_lowercase() == "store")
    stores = set(places.collect()["location"])
    for key, sizes in skus.group_by("reference"):
        picking = _Picking(sizes["key_size"].to_list(), sizes["sold"].to_list(), stores)
        for location, size, units in stock_of[key].rows():
            picking.held[location][size] += units
        legs = [_Leg(a, b, n, Counter()) for a, b, n in legs_of[key][*_ROUTE, "units"].rows()]
        picking.pick(legs)
        names = sizes["sku"].to_list()
        for leg in legs:
            yield from ((names[at], leg.origin, leg.destination, n) for at, n in leg.picked.items())


class _Picking:
    """Tracks one reference's stock by place and size while its shipments are picked.

    A hub is a DC, a warehouse or a platform. `wanted` holds the units of key sizes that a place
    should keep or get.
    """

    def __init__(self, is_key: list[bool], popularity: list[float], stores: set[str]) -> None:
        self.sizes, self.popularity, self.stores = range(len(is_key)), popularity, stores
        self.keys = sorted((at for at in self.sizes if is_key[at]), key=lambda at: -popularity[at])
        self.held: dict[str, list[int]] = defaultdict(lambda: [0] * len(is_key))
        self.wanted: dict[str, list[int]] = defaultdict(lambda: [0] * len(is_key))

    def pick(self, legs: list[_Leg]) -> None:
        """Choose the sizes of every leg: collections from stores, then transfers, then
        deliveries.
        """
        collections = [leg for leg in legs if leg.origin in self.stores]
        deliveries = [leg for leg in legs if leg.destination in self.stores]
        transfers = [leg for leg in legs if self.stores.isdisjoint((leg.origin, leg.destination))]
        for store in {leg.origin for leg in collections} | {leg.destination for leg in deliveries}:
            self.wanted[store] = [int(at in self.keys) for at in self.sizes]
        self._want_for(deliveries)
        own_wants = {place: list(sizes) for place, sizes in self.wanted.items()}
        self._want_for(transfers)
        self._load(collections)
        # What a hub collected for a transfer is no longer to be kept.
        self.wanted.clear()
        self.wanted.update(own_wants)
        self._load(transfers)
        self._load(deliveries, last_units_too=True)

    def _want_for(self, legs: list[_Leg]) -> None:
        """Make each leg's origin want the key sizes that its destination lacks."""
        for leg in legs:
            for size in self.keys:
                self.wanted[leg.origin][size] += min(self._lack(leg.destination, size), leg.left)

    def _load(self, legs: list[_Leg], last_units_too: bool = False) -> None:
        self._fill_gaps(legs, last_units_too)
        for leg in legs:
            while leg.left:
                self._move(leg, self._next_size(leg))

    def _lack(self, place: str, size: int) -> int:
        return max(self.wanted[place][size] - self.held[place][size], 0)

    def _fill_gaps(self, legs: list[_Leg], last_units_too: bool) -> None:
        """Send missing key sizes, first to the destinations that lack the fewest."""
        for leg in sorted(
            legs, key=lambda leg: sum(self._lack(leg.destination, at) for at in self.keys)
        ):
            for size in self.keys:
                kept = 0 if last_units_too else self.wanted[leg.origin][size]
                spare = self.held[leg.origin][size] - kept
                for _ in range(min(self._lack(leg.destination, size), spare, leg.left)):
                    self._move(leg, size)

    def _next_size(self, leg: _Leg) -> int:
        """Choose the size that a receiving store is shortest of, or else that the origin has most
        of. Both are relative to how well the size sells. What the origin wants to keep goes last.
        """
        here, there, kept = (
            self.held[leg.origin],
            self.held[leg.destination],
            self.wanted[leg.origin],
        )
        choice = [size for size in self.sizes if here[size]]
        if leg.destination in self.stores:
            return min(choice, key=lambda at: (there[at] + 0.5) / self.popularity[at])
        return max(choice, key=lambda at: (here[at] > kept[at], here[at] / self.popularity[at]))

    def _move(self, leg: _Leg, size: int) -> None:
        self.held[leg.origin][size] -= 1
        self.held[leg.destination][size] += 1
        leg.picked[size] += 1
        leg.left -= 1
