"""Distribution requirements planning: what the lines of one tier draw from those that supply them.

It goes period by period at mean demand. Each line asks for what reaches its target until the next
transfer can arrive. Its truck, its depot's room and the centre's stock may each cut that.
"""

from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np
import polars as pl

from solvers.purchase.inputs.list_columns import by_period, dated_rows
from solvers.purchase.inputs.net_requirements import units_to_reach_target
from solvers.purchase.inputs.outlook import Outlook
from solvers.purchase.inventory import multiples_covering, multiples_within
from solvers.purchase.network.rationing import Claims, ration
from solvers.purchase.network.tree import TRANSFERS
from solvers.purchase.problem import NOISE, Flags, Floats, Integers
from solvers.purchase.supply.trucks import MEASURES, TRUCK

SHORTAGES = pl.Schema({"line": pl.Int64, "needed_units": pl.Float64, "limit": pl.String})
"""The lines that get less today than they need, and what stands in the way."""


def distribute(
    outlook: Outlook, rows: Integers, origin: Integers
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the `TRANSFERS` to these lines, each from its `origin` line, and their `SHORTAGES`."""
    receivers, centres = _Receivers(outlook, rows), _Centres(outlook, origin)
    limits, names = _SharedLimits(outlook, rows), outlook.lines["supplied_by"].gather(rows)
    transfers, shortages = [TRANSFERS.to_frame()], SHORTAGES.to_frame()
    for period in range(outlook.forecast.shape[1]):
        claims, placed = receivers.claims(period)
        is_due = placed == period
        cuts = [("", claims.units)]
        cuts.append(("ceiling", np.minimum(claims.units, receivers.room(claims.arrival))))
        for name, group, use, room in limits.on(claims, is_due, receivers):
            due = replace(claims, units=cuts[-1][1] * is_due)
            cuts.append((name, np.where(is_due, ration(due, group, use, room), cuts[-1][1])))
        cuts.append(("centre", centres.share(period, replace(claims, units=cuts[-1][1]), placed)))
        units = cuts[-1][1] * is_due
        receivers.receive(claims.arrival, units)
        sent = np.flatnonzero(units > 0)
        columns = (origin[sent], rows[sent], 0 * sent + period, claims.arrival[sent], units[sent])
        found = pl.DataFrame(dict(zip(TRANSFERS, columns, strict=False)))
        transfers.append(found.with_columns(kind=pl.lit("replenishment")).cast(TRANSFERS))
        if period == 0:
            shortages = _shortages(rows, names, is_due, cuts)
    return pl.concat(transfers), shortages


def _shortages(
    rows: Integers, centre: pl.Series, is_due: Flags, cuts: list[tuple[str, Floats]]
) -> pl.DataFrame:
    """Name the last limit that cut each line's claim."""
    units = np.array([each for _, each in cuts])
    was_cut = np.diff(units, axis=0) < -NOISE
    last = len(cuts) - 1 - was_cut[::-1].argmax(axis=0)
    limit = pl.Series([name for name, _ in cuts]).gather(last)
    found = pl.DataFrame({"line": rows, "needed_units": units[0], "limit": limit, "from": centre})
    words = {
        "ceiling": pl.lit("more would not sell in time, or would pass max_cover_days"),
        "centre": pl.format("{} has too little for all that it supplies", "from"),
    }
    text = pl.coalesce(
        *(pl.when(pl.col("limit") == key).then(each) for key, each in words.items()), "limit"
    )
    short = found.filter(is_due & was_cut.any(axis=0))
    return short.with_columns(limit=text).select(*SHORTAGES).cast(SHORTAGES)


class _Receivers:
    """The supplied lines. Each one's stock is carried up to the arrival of its next transfer."""

    def __init__(self, outlook: Outlook, rows: Integers) -> None:
        self.outlook, self.rows, self.own = outlook, rows, np.arange(len(rows))
        periods, offer = outlook.forecast.shape[1], outlook.first_offers[0][rows]
        self.calendar, self.turns = outlook.timetable.turns(offer, periods)
        self.week = max(7 // outlook.periods.length, 1)
        beyond = ((0, 0), (0, max(int(self.turns.max()) + self.week - periods, 0)))
        # Past the forecast, its last week repeats.
        last_week = np.pad(outlook.forecast[rows, -self.week :], beyond, "wrap")
        self.demand = np.hstack([outlook.forecast[rows, : -self.week], last_week])
        self.arriving = np.pad(outlook.availability.receipts[rows], beyond)
        self.target = np.pad(outlook.long_targets(rows), beyond, "edge")
        self.stock, self.at = outlook.availability.stock[rows], np.zeros(len(rows), np.int64)
        self.multiple = outlook.price_list.multiple[offer]
        self.fixed = outlook.transfers.filter(kind="override")

    def claims(self, period: int) -> tuple[Claims, Integers]:
        """Return what each line asks for at its first chance from a period on, and when that is."""
        placed, arrival, following = self.turns[self.calendar, period].T
        while len(behind := np.flatnonzero(self.at < arrival)):
            at = self.at[behind]
            moved = self.arriving[behind, at] - self.demand[behind, at]
            self.stock[behind], self.at[behind] = (self.stock[behind] + moved).clip(0), at + 1
        length = following - arrival
        span = np.maximum(length, self.week)
        balance, short, sold = self.stock.copy(), *np.zeros((2, len(self.own)))
        for step in range(int(span.max())):
            cells = self.own, arrival + np.minimum(step, span - 1)
            sold += self.demand[cells] * (step < span)
            if step < length.max():
                balance += self.arriving[cells] - self.demand[cells]
                short = np.maximum(short, (self.target[cells] - balance) * (step < length))
        if period == 0:
            short = np.where(placed == 0, units_to_reach_target(self.outlook)[self.rows], short)
        short[np.isin(self.rows, self.fixed.filter(period=period)["line"]) & (placed == period)] = 0
        units = multiples_covering(short, self.multiple) * self.multiple
        stock = self.stock + self.arriving[self.own, arrival]
        return Claims(units, self.multiple, arrival, stock, sold / span), placed

    def room(self, arrival: Integers) -> Floats:
        """Return the most that each line's ceilings allow, in whole multiples."""
        ceiling = self.outlook.ceiling
        left = self.stock + self.arriving[self.own, arrival] - self.demand[self.own, arrival]
        room = ceiling[self.rows, np.minimum(arrival, ceiling.shape[1] - 1)] - left
        return np.asarray(multiples_within(room, self.multiple) * self.multiple)

    def receive(self, arrival: Integers, units: Floats) -> None:
        self.arriving[self.own, arrival] += units


class _SharedLimits:
    """The trucks to the supplied locations, and their room."""

    def __init__(self, outlook: Outlook, rows: Integers) -> None:
        lines = outlook.lines.select(*TRUCK, "units_per_pallet", "weight_kg", "volume_m3")[rows]
        self.trucks: list[tuple[str, Integers, Floats, Floats]] = []
        self.depots: list[tuple[str, Integers, Floats, Floats]] = []
        trucks = outlook.trucks.with_row_index("group")
        for limit, use in MEASURES.values():
            if trucks[limit].count():
                own = lines.join(trucks, TRUCK, "left", maintain_order="left")
                self.trucks.append(_limit("the truck is full", own, use, trucks[limit]))
        sized = {place: size for place, size in outlook.capacity.items() if size is not None}
        if sized:
            group = pl.col("location").replace_strict(list(sized), range(len(sized)), default=None)
            own, sizes = lines.with_columns(group=group), pl.Series(list(sized.values()))
            self.depots.append(_limit("the depot is full", own, MEASURES["pallets"][1], sizes))
        self.unsaleable = outlook.lines["unsaleable"].to_numpy()[rows]
        self.unloaded = outlook.availability.receipts[rows, 0] - outlook.on_trucks[rows, 0]

    def on(
        self, claims: Claims, is_due: Flags, receivers: _Receivers
    ) -> Iterator[tuple[str, Integers, Floats, Floats]]:
        """Yield each limit's name, each line's group in it and use of it, and each group's room."""
        for name, group, use, capacity in self.trucks:
            loaded = receivers.arriving[receivers.own, claims.arrival]
            loaded = (loaded - self.unloaded * (claims.arrival == 0)) * is_due
            yield name, group, use, capacity - np.bincount(group, loaded * use, len(capacity))
        for name, group, use, capacity in self.depots:
            held = (claims.stock + self.unsaleable) * use
            yield name, group, use, capacity - np.bincount(group, held, len(capacity))


def _limit(
    name: str, lines: pl.DataFrame, use: pl.Expr, capacity: pl.Series
) -> tuple[str, Integers, Floats, Floats]:
    """Lines in no `group` get a last one, which has no limit."""
    found = lines.with_columns(pl.col("group").cast(pl.Int64).fill_null(len(capacity)), use=use)
    room = np.append(capacity.cast(pl.Float64).fill_null(np.inf).to_numpy(), np.inf)
    return name, found["group"].to_numpy(), found["use"].fill_null(0).to_numpy(), room


class _Centres:
    """The lines that send. Until an order of theirs can arrive, they have only so much."""

    def __init__(self, outlook: Outlook, origin: Integers) -> None:
        rows, self.group = np.unique(origin, return_inverse=True)
        known, periods = outlook.availability, outlook.forecast.shape[1]
        self.receipts = (outlook.all_receipts + outlook.fixed_arrivals)[rows]
        # Goods that are overdue may not be there today, and no transfer may rest on them.
        self.overdue = self.receipts[:, 0] - outlook.on_trucks[rows, 0]
        self.stock = self.lasting = known.on_hand[rows] - known.stranded[rows]
        self.expiring, self.demand = known.expiring[rows], outlook.forecast[rows]
        self.expiring[:, 0] -= known.stranded[rows]
        orders = dated_rows(outlook.lines["booked"].gather(rows)).with_columns(
            pl.col("day").clip(0)
        )
        self.promised = by_period(orders, self.demand.shape, outlook.periods.length)
        self.promised += outlook.shipments[rows]
        self.sales = (self.demand - known.booked[rows] - outlook.shipments[rows]).clip(0)
        gone = outlook.lines["discontinued"].to_numpy()[rows]
        self.unlimited_from = np.where(gone, periods, outlook.timetable.first_arrival[rows])

    def share(self, period: int, claims: Claims, placed: Integers) -> Floats:
        """Return each claim's share, and send those that are placed in this period.

        Lines whose turn comes before the centre's next delivery claim their part now, and so do the
        centre's own sales. Its customers' orders come before all, and its own target after all.
        """
        ahead = np.arange(self.demand.shape[1])
        refilled = (self.receipts > 0) & (ahead > period) | (ahead >= self.unlimited_from[:, None])
        next_delivery = np.where(refilled.any(axis=1), refilled.argmax(axis=1), len(ahead))
        waiting = (ahead >= period) & (ahead < np.maximum(next_delivery, 1)[:, None])
        promised = self.promised.sum(axis=1, where=waiting)
        sales = self.sales.sum(axis=1, where=waiting)
        none = np.zeros(len(sales))
        rate = sales / waiting.sum(axis=1).clip(1)
        own = Claims(sales, none + 1e-6, none.astype(np.int64) + period, none, rate)
        counts = (placed == period) | (placed < next_delivery[self.group])
        claims = replace(claims, units=claims.units * counts)
        everyone = Claims(
            *(np.append(getattr(claims, f.name), getattr(own, f.name)) for f in fields(Claims))
        )
        self.stock = self.stock + self.receipts[:, period]
        room = self.stock - promised - self.overdue * (period == 0)
        room[(period >= self.unlimited_from) & (period > 0)] = np.inf
        group = np.append(self.group, np.arange(len(sales)))
        units = ration(everyone, group, np.ones(len(group)), room)[: len(placed)]
        sent = np.bincount(self.group, units * (placed == period), len(sales))
        self.lasting = self.lasting + self.receipts[:, period] - self.expiring[:, period]
        self.stock = np.minimum(self.stock - sent - self.demand[:, period], self.lasting).clip(0)
        return units
