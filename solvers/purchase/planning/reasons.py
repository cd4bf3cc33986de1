"""Say in plain words why each line is, or is not, ordered today."""

from dataclasses import dataclass
from math import ceil, isfinite

import numpy as np

from schemas.errors import count
from solvers.purchase.planning.cover import days_of_stock
from solvers.purchase.planning.projection import Projection, run_down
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
    def __init__(self, projection: Projection) -> None:
        self.projection, self.outlook = projection, projection.outlook
        outlook = self.outlook
        self.rows = outlook.terms().to_dicts()
        stock = outlook.lines["stock"].to_numpy()
        self.days_of_stock = days_of_stock(stock, outlook.forecast, outlook.open_days)
        self.unaided, self.unaided_lost = run_down(outlook, np.zeros_like(projection.arriving))
        self.by_cover = outlook.options.target == "cover"
        if not self.by_cover:
            self.unaided_risk = projection.chances_of_running_out(projection.fixed_arriving)
        self.truck_room = {
            (truck["location"], truck["truck_group"], truck["period"]): truck["capacity"]
            - truck["open_orders"]
            - truck["planned"]
            for truck in projection.trucks().iter_rows(named=True)
        }
        self.held = projection.pallets_held(projection.arriving)
        self.spent = float(projection.spending(projection.placed)[0])
        today = outlook.overrides.filter(outlook.overrides["period"] == 0)
        self.notes = dict(today.select("line", "note").rows())

    def explain(self, at: int) -> Reason:
        line = self.projection.model_lines[at]
        today = next((slot for slot in line.slots if slot.placed == 0), None)
        if today is None:
            why = "discontinued" if self.rows[at]["discontinued"] else "not an ordering day"
            return Reason(f"{self._position(at)}; {why}")
        if today.fixed_pallets is not None:
            note = self.notes.get(at)
            return Reason(
                f"fixed by the planner{f' ({note})' if note else ''}; {self._position(at)}"
            )

        pallets = round(self.projection.placed[at, 0] / line.units_per_pallet)
        enough = ceil(self._need(at, line, today) / line.units_per_pallet - _NOISE)
        enough = line.order_costs[-1][0] if line.order_costs else enough
        needed = max(enough, line.min_pallets) if enough else 0
        why = self._lead_time(at, today) if needed else None
        limit = self._limit(at, line, today, pallets) if pallets < needed else None
        parts = [self._position(at), why if self.by_cover else self._chances(at, pallets), limit]
        if pallets > needed:
            parts.append("bought ahead, as later deliveries have no room for it")
        elif pallets > enough:
            minimum = count(self.rows[at]["min_order_units"], "unit")
            parts.append(f"rounded up to the minimum order of {minimum}")
        return Reason("; ".join(filter(None, parts)), needed, limit)

    def _position(self, at: int) -> str:
        if not isfinite(self.days_of_stock[at]):
            return "no demand"
        days = self.days_of_stock[at]
        stock = f"{count(days, 'day')} of stock" if self.rows[at]["stock"] else "no stock"
        coming = self.outlook.receipts[at, self.projection.modelled[at]].sum()
        on_order = f", with {count(coming, 'unit')} on order" if coming else ""
        target = f" against a target of {self.rows[at]['cover_days']:g}" if self.by_cover else ""
        return f"{stock}{target}{on_order}"

    def _chances(self, at: int, pallets: int) -> str | None:
        unaided = self.unaided_risk.chance_of_running_out[at]
        if pallets:
            left = self.projection.risk.chance_of_running_out[at]
            return f"the order cuts the chance of running out from {unaided:.0%} to {left:.0%}"
        return f"{unaided:.0%} chance of running out" if isfinite(self.days_of_stock[at]) else None

    def _lead_time(self, at: int, today: Slot) -> str | None:
        """Why a line that looks well stocked is ordered all the same."""
        if self.days_of_stock[at] < self.rows[at]["cover_days"]:
            return None
        last = self._served(self.projection.model_lines[at], today)[-1]
        end = self.outlook.periods.first_day(last + 1).toordinal() - 1
        return (
            f"it would be below target by the end of {self.outlook.periods.start.fromordinal(end)}"
        )

    @staticmethod
    def _served(line: Line, today: Slot) -> range:
        """From the arrival of today's order to the eve of the next that could arrive."""
        later = (s for s in line.slots if s.arrives > today.arrives and s.fixed_pallets != 0)
        return range(today.arrives, min((s.arrives for s in later), default=line.counted.stop))

    def _need(self, at: int, line: Line, today: Slot) -> float:
        served = self._served(line, today)
        span = slice(served.start, served.stop)
        short = self.outlook.target[at, span] - self.unaided[at, span]
        short += (self.unaided_lost[at, span] - self.projection.fixed_arriving[at, span]).cumsum()
        return max(0.0, float(short.max()))

    def _limit(self, at: int, line: Line, today: Slot, pallets: int) -> str:
        """What stands in the way of the next pallet."""
        row, period = self.rows[at], today.arrives
        more = 1 if pallets else line.min_pallets
        units = more * line.units_per_pallet
        step = "the minimum order" if more > 1 else "another pallet" if pallets else "one pallet"
        left = self.projection.stock[at, period] - self.projection.lost[at, period] + units - _NOISE
        if left > self.outlook.life_ceiling[at, period]:
            return f"{step} would outlast the shelf life of {count(row['shelf_life_days'], 'day')}"
        if left > self.outlook.cover_ceiling[at, period]:
            return f"{step} would pass the max_cover_days of {row['max_cover_days']:g}"
        if self.truck_room.get((row["location"], line.truck_group, period), units) < units:
            return f"the {line.truck_group} truck is full"
        budget = self.outlook.options.budget
        if budget is not None and self.spent + units * line.unit_cost > budget + _NOISE:
            return "the budget is spent"
        held = self.held.get(row["location"])
        if held is not None and held[period:].max() + more > self.outlook.capacity[row["location"]]:
            return "the depot is full"
        return "the rest is left to a later order"
