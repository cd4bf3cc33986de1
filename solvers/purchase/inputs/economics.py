"""What a unit will cost to buy later, which is what stock left at the horizon is worth.

Later orders are taken to come in their economic cycle: the one that balances a supplier's order
cost against the holding of all its lines, stretched to reach a minimum, free freight or a break.
"""

import numpy as np

from solvers.purchase.inputs.outlook import Outlook
from solvers.purchase.inventory import multiples_covering
from solvers.purchase.problem import NEVER, NO_TERMS, Floats, Integers, SupplierTerms
from solvers.purchase.supply.offers import LONGEST_CLOSURE_DAYS
from solvers.purchase.supply.prices import Quotes

_YEAR_DAYS = 365
_SHARES = np.array([0.25, 0.5, 0.75, 0.9, 1, 1.15, 1.35, 1.6, 2, 2.5, 3.5, 6, np.inf])
"""The blocks of leftover stock end at these shares of the time for which it pays to buy ahead."""
_LEAST_TURNS = np.array([1, 2, 3, 4, 6, 8, 11, 15, 20, 28, 40, 60, 80])
"""They also end at least this many deliveries after the horizon."""
_TAIL_DAYS = 28
"""Past the forecast, demand goes on as in this many of its last days."""


class Economics:
    """The costs in money of an outlook's lines. Time is in periods."""

    def __init__(self, outlook: Outlook, terms: SupplierTerms, terms_row: Integers) -> None:
        self.outlook, self.terms, self.terms_row = outlook, terms, terms_row
        timetable, line, length = outlook.timetable, outlook.offer_line, outlook.periods.length
        self.longest = max(_YEAR_DAYS, outlook.options.sell_within_days) / length
        known = outlook.lines["unit_cost"].fill_null(0).to_numpy()
        self.stand_in = float(np.median(known[known > 0])) if known.any() else 1.0
        """The cost assumed of a line that has none."""
        rate = max(outlook.options.holding_rate, 1e-6) * length / _YEAR_DAYS
        self.holding_cost = np.where(known > 0, known, self.stand_in) * rate
        self.rate = (
            np.maximum(outlook.forecast.mean(axis=1), 1e-9)
            * ~outlook.lines["discontinued"].to_numpy()
            + 1e-9
        )
        self.largest_lot = outlook.ceiling.max(axis=1) + self.rate

        offers = np.arange(len(line))
        self.later = outlook.price_list.quote(offers, timetable.placed_after * length)
        """By offer: the prices of its first order after the horizon."""
        self.turn = _usual_turns(outlook)
        """By offer: the time between two of its chances to order."""
        cost = self.prices(self.later).min(axis=1)
        for _ in range(
            2
        ):  # Cycles depend on which supplier wins each line, and that on the cycles.
            self._find_cycles(cost == self._lowest_by_line(cost)[line])
            cost = self.usual_costs(offers, self.later)
        self.later_cost = cost
        """By offer: the usual cost of its first order after the horizon."""

    def prices(self, quotes: Quotes) -> Floats:
        """Return the prices, with a stand-in for those that are not known."""
        return np.nan_to_num(quotes.prices, nan=self.stand_in)

    def usual_costs(self, offer: Integers, quotes: Quotes) -> Floats:
        """Return the cost of a unit at the best price break, with its order cost and holding."""
        line = self.outlook.offer_line[offer]
        rate, holding = self.rate[line, None], self.holding_cost[line, None]
        sizes = np.maximum(quotes.break_sizes, quotes.minimum[:, None])
        # A single multiple is held as long whenever it is bought, so it lengthens no cycle.
        lot = np.where(sizes > 1, sizes, 0) * self.outlook.price_list.multiple[offer, None]
        cycle = np.maximum(self.cycle[offer, None], np.minimum(lot / rate, self.longest))
        prices, free_above = self.prices(quotes), np.append(self.terms.free_above, np.inf)
        pays = lot * prices < free_above[self.terms_row[offer], None]
        cost = prices + holding * (cycle - self.turn[offer, None]).clip(0) / 2
        cost += pays * self.order_cost[offer, None] / (rate * cycle)
        possible = (quotes.break_sizes < NEVER) & (lot <= self.largest_lot[line, None])
        best = cost.min(axis=1, where=possible, initial=np.inf)
        # An offer that no order can satisfy must not seem to be the one worth waiting for.
        hopeless = np.isinf(best) | self.out_of_reach[offer]
        dearest = np.zeros(len(self.rate))
        np.maximum.at(dearest, line, cost[:, 0])
        rivalled = np.bincount(self.outlook.offer_line)[line] > 1
        return np.where(hopeless, np.where(rivalled, 2 * dearest[line], cost[:, 0]), best)

    def leftover_blocks(self) -> tuple[Floats, Floats]:
        """Return `leftover_units` and `leftover_worth`. A unit that waits longer is worth less."""
        outlook, timetable = self.outlook, self.outlook.timetable
        line, rows = outlook.offer_line, np.arange(len(self.rate))
        gone = timetable.placed_after * outlook.periods.length > LONGEST_CLOSURE_DAYS
        offer = np.lexsort((self.later_cost, gone, line))[line.searchsorted(rows)]
        worth, turn = self.later_cost[offer], self.turn[offer, None]
        cheapest = worth.copy()
        np.minimum.at(
            cheapest, line[outlook.chances.offer], self.prices(outlook.quotes).min(axis=1)
        )
        pays_for = np.minimum((worth - cheapest) / self.holding_cost, self.longest) + 1e-9
        span = timetable.last + 1 - timetable.first_arrival
        ends = np.round((pays_for[:, None] * _SHARES - span[:, None]) / turn)
        ends = np.minimum(np.maximum(ends, _LEAST_TURNS) * turn, self.longest)
        ends = np.column_stack([0 * worth, ends])
        waits = np.column_stack([0 * worth, ((ends[:, :-1] + ends[:, 1:] - turn) / 2).clip(0)])

        units = outlook.target[rows, timetable.last, None] + self._demand_after_horizon(ends)
        # A whole multiple is needed as soon as its first unit is.
        position = outlook.project(outlook.fixed_arrivals).position(timetable.first_arrival)
        position, multiple = (
            position[rows, timetable.last, None],
            outlook.price_list.multiple[offer, None],
        )
        units = np.where(
            units > position,
            position + multiples_covering(units - position, multiple) * multiple,
            units,
        )
        return units, (worth[:, None] - self.holding_cost[:, None] * waits).clip(0)

    def _demand_after_horizon(self, periods: Floats) -> Floats:
        """Return the demand of this many periods beyond those that the last target covers."""
        outlook, forecast = self.outlook, self.outlook.forecast
        length, rows = outlook.periods.length, np.arange(len(forecast))[:, None]
        covered = outlook.lines["cover_days"].to_numpy() / outlook.periods.usual_open_days
        start = (outlook.timetable.last + 1 + covered * (outlook.options.target == "cover"))[
            :, None
        ]
        tail = forecast[:, -_TAIL_DAYS // length :].mean(axis=1, keepdims=True)
        rates = np.hstack([forecast, tail])
        before = rates.cumsum(axis=1) - rates
        whole = np.minimum(start + periods, forecast.shape[1]).astype(np.int64)
        so_far = before[rows, whole] + (start + periods - whole) * rates[rows, whole]
        return np.asarray((so_far - so_far[:, :1]).round(6))

    def _lowest_by_line(self, by_offer: Floats) -> Floats:
        line = self.outlook.offer_line
        return np.minimum.reduceat(by_offer, line.searchsorted(np.arange(len(self.rate))))

    def _find_cycles(self, wins: np.ndarray) -> None:
        """Set each offer's cycle and its share of the order cost, given the offers that win."""
        line, row, turn = self.outlook.offer_line, self.terms_row, self.turn
        price, own = self.prices(self.later)[:, 0], self.terms_row != NO_TERMS

        def with_the_winners(amount: Floats) -> Floats:
            total = np.bincount(row[own], (amount * wins)[own], len(self.terms.name) + 1)[row]
            return np.asarray(total + amount * ~(wins & own))

        holding = (self.holding_cost * self.rate)[line]
        all_holding = with_the_winners(holding)
        spending = np.maximum(with_the_winners(price * self.rate[line]), 1e-12)
        least, charge = (
            np.append(each, 0)[row] for each in (self.terms.min_value, self.terms.order_cost)
        )
        free_above = np.append(self.terms.free_above, np.inf)[row]
        shortest = np.maximum(least / spending, turn)
        balanced = np.round(np.sqrt(2 * charge / all_holding) / turn) * turn
        paying = np.minimum(np.maximum(balanced, shortest), self.longest)
        free = np.maximum(free_above / spending, shortest)
        goes_free = all_holding * (free - paying) / 2 <= charge / paying
        self.cycle = np.minimum(np.where(goes_free, free, paying), self.longest)
        self.order_cost = np.where(goes_free, 0.0, charge * holding / all_holding)
        most = np.minimum(self.largest_lot[line], 1e15) * price
        self.out_of_reach = np.bincount(row[own], most[own], len(self.terms.name) + 1)[row] < least


def _usual_turns(outlook: Outlook) -> Floats:
    """Return the periods between each offer's orders, going by its cycle and its weekdays."""
    offers, length = outlook.offers, outlook.periods.length
    weekly = offers["order_weekdays"].str.count_matches(r"\p{L}+").fill_null(7).to_numpy()
    days = np.maximum(offers["order_every_days"].fill_null(1).to_numpy(), 7 // weekly.clip(1))
    return np.asarray(np.maximum(days / length, 1.0))
