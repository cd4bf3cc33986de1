"""The proven best plan for a line that shares no limit, found without a solver."""

from math import inf

from solvers.purchase.needs import Needs
from solvers.purchase.projection import NOISE, Pallets, pallets_covering, pallets_within

MOST_TRIALS = 20_000
"""Beyond this many orders tried for one line, SCIP is quicker."""

Arrivals = dict[int, int]
"""Free pallets by arrival period."""


def plan_alone(needs: Needs) -> Pallets | None:
    """None if only a solver can tell."""
    if not needs.free_slots or needs.line.priority == 0:
        return needs.overrides
    ceilings = {
        period: max(needs.line.slots[index].max_stock for index in slots)
        for period, slots in needs.free_slots.items()
    }
    arrivals = _meet_every_need(needs, ceilings)
    if arrivals is None:
        arrivals = _try_every_order(needs, ceilings)
    return None if arrivals is None else _place(needs, arrivals)


def _meet_every_need(needs: Needs, ceilings: dict[int, float]) -> Arrivals | None:
    """The leanest plan with no lost sale and each period as near its target as ceilings allow."""
    line = needs.line
    allowed: dict[int, float] = {}
    due: Arrivals = {}  # pallets so far that each arrival must bring to last until the next
    reachable, so_far, arrival = 0.0, 0, 0
    for period in needs.periods:
        if period in ceilings:
            arrival, room = period, ceilings[period] - needs.position[period]
            allowed[period] = pallets_within(room, line) if room < inf else inf
            reachable = max(reachable, allowed[period])
        wanted = pallets_covering(needs.to_reach_target(period), line)
        if wanted > reachable:
            wanted = int(reachable)
            if wanted < pallets_covering(-needs.position[period], line):
                return None
        due[arrival] = so_far = max(so_far, wanted)
    return _just_in_time(needs, due, allowed) or _in_lots(needs, due, allowed)


def _just_in_time(needs: Needs, due: Arrivals, allowed: dict[int, float]) -> Arrivals | None:
    arrivals, before = {}, 0
    for period, so_far in due.items():
        if so_far > before and (
            so_far - before < needs.line.min_pallets or so_far > allowed[period]
        ):
            return None
        arrivals[period], before = so_far - before, so_far
    return arrivals


def _in_lots(needs: Needs, due: Arrivals, allowed: dict[int, float]) -> Arrivals | None:
    """Lot sizing: an order is either the minimum or just what lasts until a later arrival."""
    plans: dict[int, tuple[int, Arrivals]] = {0: (0, {})}  # by pallets so far, with stock held
    levels = sorted(set(due.values()))
    for period, until in zip(due, [*list(due)[1:], needs.periods.stop], strict=True):
        extended: dict[int, tuple[int, Arrivals]] = {}
        for before, (held, arrivals) in plans.items():
            least = max(before + needs.line.min_pallets, due[period])
            options = [n for n in (least, *levels) if least <= n <= allowed[period]]
            for so_far in [before, *options] if before >= due[period] else options:
                now_held = held + so_far * (until - period)
                if so_far not in extended or now_held <= extended[so_far][0]:
                    extended[so_far] = now_held, {**arrivals, period: so_far - before}
        most = levels[-1] + needs.line.min_pallets - 1
        plans = {so_far: plan for so_far, plan in extended.items() if so_far <= most}
    return min(plans.values(), key=lambda plan: plan[0])[1] if plans else None


def _try_every_order(needs: Needs, ceilings: dict[int, float]) -> Arrivals | None:
    """Dynamic programming over stock levels, for ceilings that force a trade-off."""
    line, path, trials = needs.line, needs.committed, 0
    plans: dict[float, tuple[tuple[float, float, float], float, Arrivals]]
    plans = {0.0: ((0.0, 0.0, 0.0), 0.0, {})}
    for period in needs.periods:
        most = max(map(needs.most_in_slot, needs.free_slots.get(period, ())), default=0)
        trials += len(plans) * max(1, most - line.min_pallets + 2)
        if trials > MOST_TRIALS:
            return None
        earlier, plans = plans, {}
        for (lost, shortfall, held), extra, arrivals in earlier.values():
            for count in (0, *range(line.min_pallets, most + 1)):
                left = path.available[period] + extra - line.demand[period]
                left += count * line.units_per_pallet
                if count and left > ceilings[period] + NOISE:
                    break
                stock = max(left, 0.0)
                missing = max(line.target[period] - stock, 0.0)
                goals = (lost + stock - left, shortfall + missing, held + stock)
                key = round(stock, 7)
                if key not in plans or _rounded(goals) < _rounded(plans[key][0]):
                    plans[key] = goals, stock - path.stock[period], {**arrivals, period: count}
    return min(plans.values(), key=lambda plan: _rounded(plan[0]))[2]


def _rounded(goals: tuple[float, float, float]) -> tuple[float, float, float]:
    """So that floating-point error cannot break a tie."""
    return round(goals[0], 7), round(goals[1], 7), goals[2]


def _place(needs: Needs, arrivals: Arrivals) -> Pallets:
    """Put each arrival in the slot with the highest ceiling, the earliest of equals."""
    pallets, slots = list(needs.overrides), needs.line.slots
    for period, count in arrivals.items():
        if count:
            pallets[max(needs.free_slots[period], key=lambda i: slots[i].max_stock)] = count
    return tuple(pallets)
