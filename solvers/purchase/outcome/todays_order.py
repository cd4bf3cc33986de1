"""Today's part of a plan: what each slot needed, what was added to that, and what it saved."""

from enum import StrEnum

import numpy as np

from solvers.purchase.inputs.net_requirements import units_to_reach_target
from solvers.purchase.inputs.outlook import Outlook
from solvers.purchase.inventory import multiples_covering, multiples_within, project_plan, within
from solvers.purchase.problem import FREE, NOISE, Flags, Floats, Integers, Plan, PurchaseProblem
from solvers.purchase.resources import ResourceUse


class Addition(StrEnum):
    """Why more is ordered than is needed."""

    PRICE_RISE = "price rise"
    PRICE_BREAK = "price break"
    FREE_FREIGHT = "free freight"
    MINIMUM_VALUE = "minimum order value"
    ORDER_COST = "order cost"
    MINIMUM_FILL = "minimum fill"
    MINIMUM_ORDER = "minimum order"
    CHEAPER_SUPPLIER = "cheaper supplier"
    LATER_CAPACITY = "later capacity"


class TodaysOrder:
    """Arrays have a row for each of today's slots, or for each order where their name says so.

    An order is that to one supplier for one location. Sizes are in multiples.
    """

    def __init__(
        self, outlook: Outlook, problem: PurchaseProblem, plan: Plan, resources: ResourceUse
    ) -> None:
        self.outlook, self.problem, self.plan = outlook, problem, plan
        self.path = project_plan(problem, plan)
        self.slot = np.flatnonzero(problem.slots.placed == 0)
        self.slots, self.line = problem.slots.take(self.slot), problem.slot_line[self.slot]
        self.size, self.multiple = plan[self.slot], problem.slot_multiple[self.slot]
        self.units, self.price = self.size * self.multiple, self.slots.price_at(self.size)
        self.is_free = self.slots.fixed == FREE
        self.arrives_first = self.is_free & (
            self.slots.arrives == outlook.timetable.first_arrival[self.line]
        )
        following = outlook.timetable.next_arrival[self.line]
        self.turn_stop = np.where(
            self.arrives_first, following, problem.next_own_arrival[self.slot]
        )
        self.enough = self._enough()
        """What reaches the target, were there no terms or limits."""
        self.needed = np.where(self.enough > 0, np.maximum(self.enough, self.slots.minimum), 0)
        self.needed = np.where(self.is_free, self.needed, 0)
        self.kept = np.where(self.is_free, np.minimum(self.size, self.needed), self.size)
        """The part of the order that is not an addition."""
        cheapest = np.full(len(problem.lines.stock), np.inf)
        np.minimum.at(cheapest, problem.slot_line, problem.slots.usual_cost)
        self.is_cheapest = self.slots.usual_cost <= cheapest[self.line] * (1 + 1e-9)

        names = outlook.lines.select("location")[self.line].hstack(
            outlook.offers.select("supplier")[self.slots.offer]
        )
        keys = (
            names.select(names["location"], names["supplier"].fill_null(""))
            .to_struct()
            .rank("dense")
        )
        _, self.order_row, self.order = np.unique(
            keys.to_numpy(), return_index=True, return_inverse=True
        )
        self.order_value = self.by_order(self.units * self.price)
        self.adds_to_order = self.by_order(self.size * self.is_free) > 0
        room = (
            self.slots.max_stock - (self.path.stock - self.path.lost)[self.line, self.slots.arrives]
        ).clip(0, 1e15)
        self.reachable_value = self.by_order(
            multiples_within(room, self.multiple) * self.multiple * self.price * self.is_free
        )
        """By order: how much more value the ceilings would allow."""
        row, terms = problem.offers.terms[self.slots.offer[self.order_row]], problem.terms
        self.min_value, self.stated_cost = (
            np.append(each, 0)[row] for each in (terms.min_value, terms.order_cost)
        )
        self.free_above = np.append(terms.free_above, np.inf)[row]
        self.order_cost = self.stated_cost * (self.order_value < self.free_above - NOISE)
        self.kept_value = self.by_order(self.kept * self.multiple * self.slots.price_at(self.kept))
        """By order: its value without the additions."""
        self.freight_saved = (self.stated_cost - self.order_cost) * (
            self.kept_value < self.free_above - NOISE
        )
        self.added_units = (self.size - self.kept) * self.multiple
        unraised = self.slots.price_at(np.maximum(self.kept, self.slots.minimum))
        self.discount = self.units * (unraised - self.price).clip(0) * (self.added_units > 0)
        self.saved = self.discount + self.added_units * self.slots.price_rise
        """What the additions save in price, before the cost of holding them."""
        self.addition = self._additions(resources)

    def by_order(self, amounts: np.ndarray) -> Floats:
        """Add up an amount within each order."""
        return np.bincount(self.order, amounts, len(self.order_row)).astype(np.float64)

    def _enough(self) -> Integers:
        """A line's need falls to its largest first arrival. Other slots need what they use."""
        lines, line = self.problem.lines, self.line
        turn = within(self.slots.arrives, self.turn_stop, self.problem.periods)
        spare = (self.path.stock - lines.target)[line].min(axis=1, where=turn, initial=np.inf)
        used = (self.size - multiples_within(spare, self.multiple)).clip(0)
        first = np.flatnonzero(self.arrives_first)
        first = first[np.lexsort((self.slots.usual_cost[first], -self.units[first], line[first]))]
        main = first[np.unique(line[first], return_index=True)[1]]
        brought = np.bincount(line[first], self.units[first], len(lines.stock))[line[main]]
        need = units_to_reach_target(self.outlook)[line[main]] - (brought - self.units[main])
        used[main] = multiples_covering(need, self.multiple[main])
        return np.asarray(used)

    def _additions(self, resources: ResourceUse) -> list[Addition | None]:
        """Name, for each addition, the first term that accounts for it."""
        problem, order = self.problem, self.order
        largest = np.zeros(len(self.order_row))
        np.maximum.at(
            largest, order, self.multiple * self.price * self.slots.minimum * (self.added_units > 0)
        )
        under_minimum = self.kept_value < self.min_value - NOISE
        at_minimum = under_minimum & (self.order_value <= self.min_value + largest)
        shares = (resources.per_multiple + resources.per_value)[self.slot].sum(axis=1) > 0
        causes: dict[Addition, Flags] = {
            Addition.PRICE_RISE: self.slots.price_rise > 0,
            Addition.PRICE_BREAK: self.discount > 0,
            Addition.FREE_FREIGHT: (self.freight_saved > 0)[order],
            Addition.MINIMUM_VALUE: (at_minimum | under_minimum & (self.order_cost == 0))[order],
            Addition.ORDER_COST: (self.stated_cost > 0)[order],
            Addition.MINIMUM_FILL: self._on_light_trucks(resources),
            Addition.CHEAPER_SUPPLIER: np.bincount(problem.offers.line)[self.line] > 1,
            Addition.MINIMUM_ORDER: (self.slots.minimum > 1) & ~shares,
            Addition.LATER_CAPACITY: np.ones(len(order), bool),
        }
        names, first = list(causes), np.array(list(causes.values())).argmax(axis=0)
        return [
            names[at] if added else None
            for at, added in zip(first.tolist(), self.added_units.tolist(), strict=True)
        ]

    def _on_light_trucks(self, resources: ResourceUse) -> Flags:
        """Mark the rows whose truck would be under its minimum fill without the additions."""
        plan = self.plan.copy()
        plan[self.slot] = self.kept
        light, use = np.zeros(resources.shape, bool), resources.booked + resources.flows(plan)
        for vehicle in self.problem.vehicles:
            rows = list(vehicle.resources)
            light[rows] = (use[rows] < vehicle.min_fill * resources.capacity[rows] - NOISE).all(
                axis=0
            )
        return np.asarray(resources.per_multiple[self.slot] @ light.ravel() > 0)
