"""Among slots that arrive together, the earliest placed takes all it can."""

from collections.abc import Sequence
from itertools import combinations
from math import floor, inf

from solvers.purchase.limits import Limit, Plan
from solvers.purchase.needs import Needs
from solvers.purchase.projection import NOISE, project


def order_early(plan: Plan, limits: Sequence[Limit]) -> None:
    """Move pallets to earlier slots in place. Arrivals stay, so only the budget can object."""
    shared = [n for n in plan if any(len(slots) > 1 for slots in n.free_slots.values())]
    if not shared:
        return
    budget = next((limit for limit in limits if limit.kind == "budget"), None)
    periods = max(len(needs.line.demand) for needs in plan)
    money = budget.spare(plan) if budget else [inf] * periods
    # A move frees money in the later period, which another line may be waiting for.
    while sum(_move_line(needs, plan, money) for needs in shared):
        continue


def _move_line(needs: Needs, plan: Plan, money: list[float]) -> bool:
    line, before = needs.line, plan[needs]
    pallets, price = list(before), line.units_per_pallet * line.unit_cost
    for period, slots in needs.free_slots.items():
        for early, late in combinations(slots, 2):
            first, second = line.slots[early], line.slots[late]
            count = pallets[late]
            if not count or project(line, before).stock[period] > first.max_stock + NOISE:
                continue
            if first.placed != second.placed and count * price > money[first.placed] + NOISE:
                affordable = floor((money[first.placed] + NOISE) / price) if price else count
                count = min(affordable, count - line.min_pallets)
            if count > 0 and pallets[early] + count >= line.min_pallets:
                pallets[early] += count
                pallets[late] -= count
                money[first.placed] -= count * price
                money[second.placed] += count * price
    plan[needs] = tuple(pallets)
    return plan[needs] != before
