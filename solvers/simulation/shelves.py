"""The goods of a simulation: on hand by expiry date, and on their way."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from solvers.demand.history import Matrix
from solvers.purchase.inputs.list_columns import DATED
from solvers.purchase.problem import Flags, Floats, Integers


@dataclass(frozen=True)
class _Consignment:
    line: Integers
    due: Integers
    arrives: Integers
    """The period in which it is expected, and that in which it comes."""
    units: Floats
    dates: Matrix | None
    """A transfer keeps its dates: the share of its units in each lot. A purchase is new."""
    origin: Integers

    def without(self, gone: Flags) -> "_Consignment":
        kept = {name: each[~gone] for name, each in vars(self).items() if each is not None}
        return replace(self, **kept)


class Shelves:
    """Stock by line and lot. A lot is a last period of sale, and the last lot never expires."""

    def __init__(self, life: Floats, first: int, lots: int) -> None:
        """`life` is in periods, or NaN. The first lot's last period is `first`."""
        self.life, self.first = life, first
        self.units = np.zeros((len(life), lots + 1))
        self.coming: list[_Consignment] = []

    @property
    def stock(self) -> Floats:
        return np.asarray(self.units.sum(axis=1).round(9))

    def put(self, line: Integers, units: Floats, last_period: Floats) -> None:
        """Add stock. Its last period of sale is NaN if it keeps."""
        keeps = self.units.shape[1] - 1
        lot = np.nan_to_num(last_period - self.first, nan=keeps).clip(0, keeps).astype(np.int64)
        np.add.at(self.units, (line, lot), units)

    def put_new(self, line: Integers, units: Floats, period: int) -> None:
        self.put(line, units, period + self.life[line] - 1)

    def take(self, units: Floats) -> Matrix:
        """Take up to so many units of each line, the oldest first, and return them by lot."""
        before = self.units.cumsum(axis=1) - self.units
        taken = (units[:, None] - before).clip(0, self.units)
        self.units = (self.units - taken).round(9)
        return np.asarray(taken)

    def order(self, line: Integers, units: Floats, due: Integers, arrives: Integers) -> None:
        self.coming.append(_Consignment(line, due, arrives, units, None, np.full(len(line), -1)))

    def send(self, origin: Integers, line: Integers, units: Floats, arrives: Integers) -> None:
        """Move stock. If an origin has less than is asked, each destination gets its share."""
        if not len(origin):
            return
        asked = np.bincount(origin, units, len(self.life)).astype(np.float64)
        taken = self.take(asked)
        total = taken.sum(axis=1)[origin]
        dates = taken[origin] / np.maximum(total, 1e-12)[:, None]
        sent = units * total / asked[origin]
        self.coming.append(_Consignment(line, arrives, arrives, sent, dates, origin))

    def receive(self, period: int) -> Floats:
        """Take in all that has come, and return the units by line."""
        before, waiting = self.stock, []
        for each in self.coming:
            here = each.arrives <= period
            if each.dates is None:
                self.put_new(each.line[here], each.units[here], period)
            else:
                np.add.at(self.units, each.line[here], each.units[here, None] * each.dates[here])
            if not here.all():
                waiting.append(each.without(here))
        self.coming = waiting
        return self.stock - before

    def expire(self, period: int) -> Floats:
        """Throw away what has had its last period, and return the units by line."""
        past = np.s_[:, : min(period - self.first + 1, self.units.shape[1] - 1)]
        wasted = self.units[past].sum(axis=1)
        self.units[past] = 0
        return np.asarray(wasted)

    def lots(self, rows: Integers, period: int, period_days: int) -> pl.DataFrame:
        """Return the dated stock of some lines as `DATED` rows, numbered as `rows` lists them."""
        line, lot = np.nonzero(self.units[rows, :-1])
        day = (lot + self.first - period + 1) * period_days - 1
        return pl.DataFrame([line, day, self.units[rows[line], lot]], DATED, orient="col")

    def on_order(self) -> tuple[Integers, Integers, Floats, Integers]:
        """Return what is to come: each line, when it is due, its units, and its origin or -1."""
        none = np.zeros(0, np.int64)
        line, due, units, origin = (
            np.concatenate([none, *(getattr(each, name) for each in self.coming)])
            for name in ("line", "due", "units", "origin")
        )
        real = units > 0
        return line[real], due[real], units[real].astype(np.float64), origin[real]
