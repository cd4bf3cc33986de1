"""Model II's problem for one cluster, and its answer. An array's last axis is the reference."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.clearance.arrays import Flags, Ints

APPEAL_LEVELS = 10
"""Sell-through breaks ties in this many steps."""


class Rates(NamedTuple):
    """Whole numbers in proportion to what a unit costs on each kind of leg."""

    dc_shipping: int
    """[C_E]"""
    dc_transfer: int
    """[C_A]"""
    warehouse: int
    """[C_AT]"""
    store_platform: int
    """[C_T]"""
    platform_transfer: int
    """[C_L]"""


@dataclass(frozen=True, eq=False)
class StoreProblem:
    """A *zone* is the stores of one country that share a platform, or that have none."""

    dc_stock: Ints
    """By DC [I_ra]."""
    dc_of: Ints
    """By country."""
    dc_units: Ints
    """By country: what Model I gave it [q_mgn]."""
    warehouse_stock: Ints
    """By country [I_rm]."""
    country_of_zone: Ints
    has_platform: Flags
    """By zone."""
    zone_of: Ints
    """By store, which are sorted by zone."""
    stock: Ints
    """By store [I_rj]."""
    target: Ints
    """By store: the units that it should end with. Less its stock, this is [lambda_j]."""
    cap: Ints
    """By store: the most that it may receive [B_rj]."""
    appeal: Ints
    """By store: how well the reference sells there, from 0 to APPEAL_LEVELS."""
    rates: Rates
    leg_costs: tuple[float, ...]
    """The rates unrounded, and in money."""

    @property
    def country_of(self) -> Ints:
        return self.country_of_zone[self.zone_of]

    @property
    def need(self) -> Ints:
        need: Ints = np.maximum(self.target - self.stock.sum(axis=1), 0)
        return need

    @property
    def excess(self) -> Ints:
        """What each store may send, which is nothing without a platform."""
        over: Ints = np.maximum(self.stock.sum(axis=1) - self.target, 0)
        return over * self.has_platform[self.zone_of]

    @property
    def movable(self) -> Ints:
        return np.minimum(self.stock, self.excess[:, None])


@dataclass(frozen=True, eq=False)
class Moves:
    """Units by store. The legs between DCs and between platforms follow from them."""

    from_dc: Ints
    from_warehouse: Ints
    from_platform: Ints
    to_platform: Ints

    @property
    def received(self) -> Ints:
        return self.from_dc + self.from_warehouse + self.from_platform
