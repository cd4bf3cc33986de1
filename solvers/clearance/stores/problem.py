"""The data types of Model II: one cluster's problem and its solution."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.clearance.arrays import Flags, Ints

MAX_SELL_THROUGH_SCORE = 10
"""Sell-through is rounded to a whole score from 0 to this, to break ties between stores."""


class LegRates(NamedTuple):
    """Whole numbers in proportion to what a unit costs on each kind of leg."""

    dc_shipping: int
    """From a DC to a store [C_E]."""
    dc_transfer: int
    """Between DCs [C_A]."""
    warehouse: int
    """From a warehouse to a store [C_AT]."""
    store_platform: int
    """Between a store and its platform, each way [C_T]."""
    platform_transfer: int
    """Between platforms [C_L]."""


@dataclass(frozen=True, eq=False)
class StoreProblem:
    """The data of Model II for one cluster. The source's symbols are in brackets.

    A *zone* is the stores of one country that share a platform, or that have none.
    """

    dc_stock: Ints
    """Units, shape (DCs, references) [I_ra]."""
    dc_of: Ints
    """The number of the DC that serves each country, shape (countries,)."""
    dc_units: Ints
    """The units that Model I gave each country, shape (countries,) [q_mgn]."""
    warehouse_stock: Ints
    """Units, shape (countries, references) [I_rm]."""
    country_of_zone: Ints
    has_platform: Flags
    """Whether a zone's stores can send stock to each other, shape (zones,)."""
    zone_of: Ints
    """Each store's zone, shape (stores,). Stores are sorted by zone."""
    stock: Ints
    """Units, shape (stores, references) [I_rj]."""
    target: Ints
    """The units that a store should end with, shape (stores,).

    Less its stock, this is [lambda_j].
    """
    cap: Ints
    """The most units that a store may receive, shape (stores, references) [B_rj]."""
    sell_through_score: Ints
    """How well a reference sells in a store, from 0 to 10, shape (stores, references)."""
    rates: LegRates
    leg_costs: tuple[float, ...]
    """The cost in money of a unit on each kind of leg, in the order of `LegRates`."""

    @property
    def country_of(self) -> Ints:
        """Each store's country, shape (stores,)."""
        return self.country_of_zone[self.zone_of]

    @property
    def need(self) -> Ints:
        """The units that each store lacks to reach its target, shape (stores,)."""
        need: Ints = np.maximum(self.target - self.stock.sum(axis=1), 0)
        return need

    @property
    def excess(self) -> Ints:
        """The units above its target that each store may send, which is none without a platform."""
        over: Ints = np.maximum(self.stock.sum(axis=1) - self.target, 0)
        return over * self.has_platform[self.zone_of]

    @property
    def movable(self) -> Ints:
        """The most units that a store may send of each reference, shape (stores, references)."""
        return np.minimum(self.stock, self.excess[:, None])


@dataclass(frozen=True, eq=False)
class Moves:
    """The units into and out of stores, each of shape (stores, references).

    The legs between DCs and between platforms follow from them.
    """

    from_dc: Ints
    from_warehouse: Ints
    from_platform: Ints
    to_platform: Ints

    @property
    def received(self) -> Ints:
        """The units that each store gets from all origins."""
        return self.from_dc + self.from_warehouse + self.from_platform
