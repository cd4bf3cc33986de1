"""Move a surplus to where it would otherwise be bought, or point it out where there is no lane."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import polars as pl

from schemas.errors import count, name_some
from solvers.demand.observe import LINE
from solvers.purchase.inputs.outlook import Outlook
from solvers.purchase.inventory import multiples_covering, multiples_within, project, within
from solvers.purchase.network.tree import TRANSFERS
from solvers.purchase.problem import NOISE, Floats, Integers

_KEPT_DAYS = 14
"""An origin keeps its target for this long past its next delivery, so nothing has to come back."""
_LARGE_SURPLUS_DAYS = 120


def lane_transfers(outlook: Outlook) -> pl.DataFrame:
    """Return today's `TRANSFERS` along the lanes, beyond those that the outlook has already.

    The line that runs out first is served first, along its cheapest lane.
    """
    routes = _routes(outlook)
    if routes.is_empty():
        return TRANSFERS.to_frame()
    origin, line, arrives = (routes[name].to_numpy() for name in ("origin", "line", "arrives"))
    need, room, runs_out = _needs(outlook, line, arrives)
    routes = routes.with_columns(need=need, room=room, runs_out=runs_out)
    routes = routes.with_columns(spare=_worth_moving(outlook, routes, origin, line))
    routes = routes.filter(pl.col("need") > NOISE, pl.col("spare") > NOISE)
    pallets_free = _free_pallets(outlook)
    sent, received, moves = defaultdict[int, float](float), defaultdict[int, float](float), []
    for row in routes.sort("runs_out", "line", "cost", "arrives", "origin").iter_rows(named=True):
        source, to, multiple, place = row["origin"], row["line"], row["multiple"], row["location"]
        most = min(
            row["spare"] - sent[source],
            row["room"] - received[to],
            pallets_free[place] * row["units_per_pallet"],
        )
        wanted = multiples_covering(np.array(row["need"] - received[to]), multiple)
        if units := float(min(wanted, multiples_within(np.array(most), multiple)) * multiple):
            sent[source], received[to] = sent[source] + units, received[to] + units
            pallets_free[place] -= units / row["units_per_pallet"]
            moves.append((source, to, 0, row["arrives"], round(units, 9), "surplus"))
    return pl.DataFrame(moves, TRANSFERS, orient="row")


def _routes(outlook: Outlook) -> pl.DataFrame:
    """Pair each lane with the SKUs that both its ends have, unless the planner fixed the order."""
    lines = outlook.lines.select(
        *LINE, "supplied_by", "units_per_pallet", multiple="transfer_multiple"
    ).with_row_index("line")
    fixed = pl.concat([outlook.overrides, outlook.transfer_overrides]).filter(period=0)["line"]
    lanes = outlook.lanes.select(
        sender="origin",
        location="destination",
        days=pl.col("transfer_days").fill_null(0).cast(pl.Int64),
        cost=pl.col("unit_cost").fill_null(0),
    )
    senders = lines.filter(outlook.availability.on_hand > 0)
    routes = lanes.join(senders.select("sku", sender="location", origin="line"), on="sender")
    routes = routes.join(lines, on=LINE).filter(
        pl.col("sender").ne_missing(pl.col("supplied_by")), ~pl.col("line").is_in(fixed.implode())
    )
    arrives = {days: outlook.timetable.arrival(0, days) for days in lanes["days"].unique()}
    return routes.with_columns(
        arrives=pl.col("days").replace_strict(arrives, return_dtype=pl.Int64)
    )


def _needs(outlook: Outlook, line: Integers, arrives: Integers) -> tuple[Floats, Floats, Integers]:
    """Return what a move must bring so that nothing is bought, its ceiling, and the run-out."""
    timetable, known, own = outlook.timetable, outlook.availability, np.arange(len(line))
    periods = outlook.forecast.shape[1]
    first, following = timetable.first_arrival[line], timetable.next_arrival[line]
    arriving = known.receipts[line] + outlook.fixed_arrivals[line]
    path = project(known.stock[line], arriving, outlook.forecast[line])
    position = path.position(np.minimum(arrives, first))
    short = outlook.long_targets(line, exact=True) - position
    stop = np.maximum(following, arrives + following - first)
    need = short.max(axis=1, where=within(np.maximum(arrives, first), stop, periods), initial=0)
    # What is needed before a slow lane arrives has to be bought.
    need -= short.max(axis=1, where=within(first, arrives, periods), initial=0)
    is_out = path.lost_so_far > NOISE
    runs_out = np.where(is_out.any(axis=1), is_out.argmax(axis=1), periods)
    need *= (timetable.first_placed[line] == 0) | (runs_out < first)
    ceiling = outlook.ceiling[line, np.minimum(arrives, outlook.ceiling.shape[1] - 1)]
    at = np.minimum(arrives, periods - 1)
    return need, ceiling - path.position(at)[own, at], runs_out


def _worth_moving(
    outlook: Outlook, routes: pl.DataFrame, origin: Integers, line: Integers
) -> Floats:
    """Return the origin's surplus that costs more to hold until it sells there than to move."""
    options, lines, length = outlook.options, outlook.lines, outlook.periods.length
    price = lines["unit_cost"].to_numpy()
    holding = price * options.holding_rate * length / 365
    stated = lines["holding_cost"].to_numpy()
    holding = np.where(np.isnan(holding) | (options.target == "cost"), stated, holding)[origin]
    cost = routes["cost"].to_numpy()
    extra = (cost - np.nan_to_num(price[line] - price[origin])).clip(0)
    periods = np.maximum(extra / np.maximum(holding, 1e-12), 0)
    kept = outlook.timetable.next_arrival[origin] + -(-_KEPT_DAYS // length)
    spare = _surplus(outlook, origin, np.maximum(kept, periods))
    # Nothing goes that would expire before the destination could sell it.
    cover = np.ceil(lines["cover_days"].to_numpy()[line] / length)
    needed_until = np.maximum(outlook.timetable.next_arrival[line], routes["arrives"]) + cover
    known = outlook.availability
    soon = within(0 * line, np.asarray(needed_until), outlook.forecast.shape[1])
    lasting = known.on_hand[origin] - known.opening_lots.units[origin].sum(axis=1, where=soon)
    beats_buying = (cost == 0) | ~(cost >= price[line])
    return np.asarray(np.minimum(spare, lasting) * beats_buying)


def _surplus(outlook: Outlook, rows: Integers, periods: Floats) -> Floats:
    """Return the stock that each line can spare, and still meet its target for so many periods."""
    known, demand = outlook.availability, outlook.forecast[rows]
    balance = known.stock[rows, None] + (known.receipts[rows] - demand).cumsum(axis=1)
    spare = balance - outlook.long_targets(rows)
    least = spare.min(axis=1, where=np.arange(demand.shape[1]) < periods[:, None], initial=np.inf)
    # Last year's rate speaks for a season that the forecast does not reach.
    yearly = outlook.lines["last_year_rate"].fill_null(0).fill_nan(0).to_numpy()[rows]
    rate, beyond = np.maximum(demand.mean(axis=1), yearly), periods - demand.shape[1]
    return np.asarray(np.where(beyond > 0, np.minimum(least, spare[:, -1] - beyond * rate), least))


def _free_pallets(outlook: Outlook) -> dict[str, float]:
    held = outlook.availability.on_hand + outlook.all_receipts.sum(axis=1)
    pallets = (pl.lit(pl.Series(held)) + pl.col("unsaleable")) / pl.col("units_per_pallet")
    used = outlook.lines.select("location", pallets=pallets).group_by("location").sum()
    sizes = {place: size for place, size in outlook.capacity.items() if size is not None}
    return {place: sizes.get(place, np.inf) - pallets for place, pallets in used.iter_rows()}


def surplus_warnings(outlook: Outlook, bought: pl.DataFrame) -> Iterator[str]:
    """Point out what is `bought` (location, sku, units) while another location has months of it."""
    lines = outlook.lines.select(LINE).with_row_index("line")
    holders = lines.filter(
        outlook.availability.stock > 0, pl.col("sku").is_in(bought["sku"].implode())
    )
    rows = holders["line"].to_numpy().astype(np.int64)
    periods = np.full(len(rows), _LARGE_SURPLUS_DAYS / outlook.periods.length)
    holders = holders.select("sku", origin="location", spare=_surplus(outlook, rows, periods))
    bought = bought.group_by(LINE).agg(pl.sum("units", "cost"))
    pairs = bought.join(holders.filter(pl.col("spare") > 0), on="sku").filter(
        pl.col("spare") >= pl.col("units"), pl.col("origin") != pl.col("location")
    )
    pairs = pairs.join(
        outlook.lanes,
        left_on=["origin", "location"],
        right_on=["origin", "destination"],
        how="anti",
    )
    pairs = pairs.sort(-pl.col("cost"), -pl.col("units"), -pl.col("spare"), *LINE, "origin")
    described = [
        f"{count(row['units'], 'unit')} of {row['sku']} for {row['location']} "
        f"({row['origin']} can spare {row['spare']:,.0f})"
        for row in pairs.unique(LINE, keep="first", maintain_order=True).iter_rows(named=True)
    ]
    if described:
        yield (
            f"Bought although another location has a surplus beyond {_LARGE_SURPLUS_DAYS} days of "
            f"its demand: {name_some(described, 10)}. A row in the lanes table would let it move."
        )
