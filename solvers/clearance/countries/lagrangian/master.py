"""The Dantzig-Wolfe master problem, whose duals are the shadow prices of DC stock.

Each column is a *proposal*: one country's shipments and prices for one group. The linear programme
finds the best convex combination (the *mix*) of the proposals seen so far.
"""

import numpy as np
from pyscipopt import LP

from solvers.clearance.arrays import Floats, Ints
from solvers.clearance.countries.allocation import ShadowPrices
from solvers.clearance.countries.problem import CountryProblem, PriceBounds
from solvers.clearance.countries.profit import margin_and_demand
from solvers.scip import solve_lp


class Master:
    """The master LP.

    Its rows are, in order: stock by cluster, stock by DC and cluster, the two leftover limits, the
    country minimums, and a convexity row for each group and country.
    """

    def __init__(self, problem: CountryProblem) -> None:
        self._problem = problem
        self._seen: set[tuple[int, bytes]] = set()
        self._proposals: list[tuple[int, Ints, Ints]] = []
        self._unserved: set[int] = set()
        self._barred: set[int] = set()
        stock = problem.dc_stock
        self._sold_row = stock.shape[1] + stock.size
        limits = [*stock.sum(axis=0), *stock.ravel(), -problem.min_sold, -problem.min_shipped]
        least = problem.min_country_units * problem.has_country_minimum
        limits += [-least] * len(problem.dc_of)
        self._first_choice_row = len(limits)
        ones = [1.0] * (len(problem.groups) * len(problem.dc_of))
        self._lp = lp = LP(sense="maximize")
        lp.addRows(
            [[] for _ in limits + ones],
            lhss=[-lp.infinity()] * len(limits) + ones,
            rhss=[*map(float, limits), *ones],
        )
        transfers = [[(row, -1.0)] for row in range(stock.shape[1], self._sold_row)]
        lp.addCols(transfers, objs=np.tile(-problem.transfer_cost, len(stock)).tolist())
        # A side limit may be missed at a steep cost, so that the LP is feasible in every branch.
        misses = [[(row, -1.0)] for row in range(self._sold_row, self._first_choice_row)]
        lp.addCols(misses, objs=[-1e3 * float(problem.regular_price.max())] * len(misses))
        self._first_proposal = lp.ncols()

    def propose(self, units: Ints, steps: Ints, sales: Floats) -> int:
        """Add each country's plan for each group as a column, and return how many were new."""
        problem = self._problem
        countries, clusters = units.shape
        margin, _ = margin_and_demand(problem, steps)
        gain = (margin * sales).sum(axis=2) - problem.shipping_cost * units
        columns, gains = [], []
        for number, group in enumerate(problem.groups):
            shipped, sold = units[:, group], sales[:, group].sum(axis=(1, 2))
            marks = np.column_stack([shipped, sold, steps[:, group].reshape(countries, -1)])
            for country in range(countries):
                row = self._first_choice_row + number * countries + country
                if (key := (row, marks[country].tobytes())) in self._seen:
                    continue
                self._seen.add(key)
                own = shipped[country].tolist()
                rows = [*group, *(group + clusters * (1 + problem.dc_of[country]))]
                rows += [self._sold_row, self._sold_row + 1, self._sold_row + 2 + country, row]
                sizes = [*own, *own, -sold[country], -sum(own), -sum(own), 1]
                entries = zip(rows, sizes, strict=True)
                columns.append([(int(at), float(size)) for at, size in entries if size])
                gains.append(float(gain[country, group].sum()))
                self._proposals.append((country, group, steps[country, group]))
        if columns:
            self._lp.addCols(columns, objs=gains)
        return len(columns) + self._propose_unserved(units, steps, sales, gain)

    def _propose_unserved(self, units: Ints, steps: Ints, sales: Floats, gain: Floats) -> int:
        """Add a column for each country that gets nothing, which exempts it from the minimum.

        Such a column covers all the country's groups at once.
        """
        problem, before = self._problem, len(self._proposals)
        if not problem.has_country_minimum:
            return 0
        for country in np.flatnonzero(~units.any(axis=1)).tolist():
            least_row = self._sold_row + 2 + country
            if (
                key := (least_row, steps[country].tobytes() + sales[country].tobytes())
            ) in self._seen:
                continue
            self._seen.add(key)
            choices = range(self._first_choice_row + country, self._lp.nrows(), len(units))
            entries = [
                (self._sold_row, -sales[country].sum()),
                (least_row, -problem.min_country_units),
            ]
            self._lp.addCol(entries + [(row, 1) for row in choices], gain[country].sum())
            self._unserved.add(len(self._proposals))
            self._proposals.append((country, np.arange(units.shape[1]), steps[country]))
        return len(self._proposals) - before

    def solve(self) -> tuple[float, ShadowPrices] | None:
        """Return the best mix's gain and its shadow prices, or None if the LP solver fails."""
        if (gain := solve_lp(self._lp, dual=False)) is None:
            return None
        stock = self._problem.dc_stock
        duals = np.maximum(self._lp.getDual(), 0)
        local = duals[stock.shape[1] : self._sold_row].reshape(stock.shape)
        topped_up = duals[self._sold_row + 2 : self._first_choice_row]
        return gain, ShadowPrices(
            duals[: stock.shape[1]],
            np.minimum(local, self._problem.transfer_cost),
            sold=duals[self._sold_row],
            shipped=duals[self._sold_row + 1],
            country_minimum=topped_up if self._problem.has_country_minimum else 0.0,
        )

    def keep_within(self, price_bounds: PriceBounds) -> None:
        """Allow exactly those proposals whose prices lie within the bounds."""
        barred = {
            index
            for index, (country, group, steps) in enumerate(self._proposals)
            if not price_bounds.contains(country, group, steps)
        }
        for index in sorted(barred ^ self._barred):
            most = 0.0 if index in barred else self._lp.infinity()
            self._lp.chgBound(self._first_proposal + index, 0.0, most)
        self._barred = barred

    def best_mix(self) -> tuple[Floats, Floats]:
        """Return the best mix's weight on each price, and on serving each country.

        The shapes are (countries, clusters, periods, steps) and (countries,).
        """
        problem = self._problem
        mix = np.zeros((*problem.cap.shape, problem.periods, problem.ladder.shape[2]))
        served = np.ones(len(mix))
        if self.solve() is not None:
            weights = np.array(self._lp.getPrimal()[self._first_proposal :])
            for index in np.flatnonzero(weights > 1e-9).tolist():
                country, group, steps = self._proposals[index]
                mix[country, group[:, None], np.arange(problem.periods), steps] += weights[index]
                served[country] -= weights[index] * (index in self._unserved)
        return mix, served
