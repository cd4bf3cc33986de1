"""Say in plain words why each line is, or is not, ordered today."""

from dataclasses import dataclass
from datetime import timedelta
from math import isfinite

from schemas.errors import count
from solvers.purchase.planning.cover import days_of_stock
from solvers.purchase.planning.effects import Effects
from solvers.purchase.planning.judgement import would_not_sell
from solvers.purchase.planning.wants import pallets_to_reach_target
from solvers.purchase.problem import Line, Slot

_NOISE = 1e-6


@dataclass(frozen=True)
class Reason:
    text: str
    needed_pallets: int = 0
    """What reaches the target, were there no limits."""
    limit: str | None = None
    """What holds the order below that."""


class Explainer:
    def __init__(self, effects: Effects) -> None:
        self.effects, self.outlook = effects, effects.outlook
        outlook = self.outlook
        self.rows = outlook.terms().to_dicts()
        stock = outlook.lines["stock"].to_numpy()
        self.days_of_stock = days_of_stock(stock, outlook.forecast, outlook.open_days)
        self.enough = pallets_to_reach_target(outlook).tolist()
        self.by_cover = outlook.options.target == "cover"
        if not self.by_cover:
            self.unaided_risk = effects.chances_of_running_out(effects.fixed_arriving)
        self.truck_room = {
            (truck["location"], truck["truck_group"], truck["period"]): truck["capacity"]
            - truck["open_orders"]
            - truck["planned"]
            for truck in effects.trucks().iter_rows(named=True)
        }
        self.held = effects.pallets_held(effects.arriving)
        self.spent = float(effects.spending(effects.placed)[0])
        today = outlook.overrides.filter(outlook.overrides["period"] == 0)
        self.notes = dict(today.select("line", "note").rows())

    def explain(self, at: int) -> Reason:
        line = self.effects.model_lines[at]
        today = next((slot for slot in line.slots if slot.placed == 0), None)
        if today is None:
            shut = "discontinued" if self.rows[at]["discontinued"] else "not an ordering day"
            return Reason(f"{self._position(at)}; {shut}")
        if today.fixed_pallets is not None:
            note = self.notes.get(at)
            return Reason(
                f"fixed by the planner{f' ({note})' if note else ''}; {self._position(at)}"
            )

        pallets = round(self.effects.placed[at, 0] / line.units_per_pallet)
        enough = self.enough[at]
        needed = max(enough, line.min_pallets) if enough else 0
        why = self._lead_time(at) if needed else None
        limit = self._limit(at, line, today, pallets) if pallets < needed else None
        parts = [self._position(at), why if self.by_cover else self._chances(at, pallets), limit]
        if pallets > needed and line.min_pallets > 1 and not self._shares_a_limit(at, line):
            parts.append("bought ahead, to spare another minimum order")
        elif pallets > needed:
            parts.append("bought ahead, as later deliveries have no room for it")
        elif pallets > enough:
            minimum = count(self.rows[at]["min_order_units"], "unit")
            parts.append(f"rounded up to the minimum order of {minimum}")
        return Reason("; ".join(filter(None, parts)), needed, limit)

    def _shares_a_limit(self, at: int, line: Line) -> bool:
        location, options = self.rows[at]["location"], self.outlook.options
        on_truck = line.truck_group in options.trucks_at(location)
        return on_truck or location in self.held or options.budget is not None

    def _position(self, at: int) -> str:
        if not isfinite(self.days_of_stock[at]):
            return "no demand"
        days = self.days_of_stock[at]
        stock = f"{count(days, 'day')} of stock" if self.rows[at]["stock"] else "no stock"
        coming = self.outlook.receipts[at, self.effects.modelled[at]].sum()
        on_order = f", with {count(coming, 'unit')} on order" if coming else ""
        cover = self.rows[at]["cover_days"]
        aim = f"{cover:g}" if self.rows[at]["stock"] else count(cover, "day")
        target = f" against a target of {aim}" if self.by_cover else ""
        return f"{stock}{target}{on_order}"

    def _chances(self, at: int, pallets: int) -> str | None:
        unaided = self.unaided_risk.chance_of_running_out[at]
        if pallets:
            left = self.effects.risk.chance_of_running_out[at]
            return f"the order cuts the chance of running out from {unaided:.0%} to {left:.0%}"
        return f"{unaided:.0%} chance of running out" if isfinite(self.days_of_stock[at]) else None

    def _lead_time(self, at: int) -> str | None:
        """Why a line that looks well stocked is ordered all the same."""
        if self.days_of_stock[at] < self.rows[at]["cover_days"]:
            return None
        following = self.outlook.periods.first_day(
            self.outlook.timetable.schedules[at].next_arrival
        )
        return f"it would be below target by the end of {following - timedelta(1)}"

    def _limit(self, at: int, line: Line, today: Slot, pallets: int) -> str:
        """What stands in the way of the next pallet."""
        row, period = self.rows[at], today.arrives
        more = 1 if pallets else line.min_pallets
        units = more * line.units_per_pallet
        step = "the minimum order" if more > 1 else "another pallet" if pallets else "one pallet"
        left = self.effects.stock[at, period] - self.effects.lost[at, period] + units - _NOISE
        if left > self.outlook.life_ceiling[at, period]:
            return f"{step} would outlast the shelf life of {count(row['shelf_life_days'], 'day')}"
        if left > self.outlook.cover_ceiling[at, period]:
            return f"{step} would pass the max_cover_days of {row['max_cover_days']:g}"
        if left > self.outlook.sellable[at]:
            return would_not_sell(step, self.outlook.sellable[at], self.outlook.options)
        if self.truck_room.get((row["location"], line.truck_group, period), units) < units:
            return f"the {line.truck_group} truck is full"
        budget = self.outlook.options.budget
        if budget is not None and self.spent + units * line.unit_cost > budget + _NOISE:
            return "the budget is spent"
        held = self.held.get(row["location"])
        if held is not None and held[period:].max() + more > self.outlook.capacity[row["location"]]:
            return "the depot is full"
        return "the rest is left to a later order"
