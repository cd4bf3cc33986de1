"""Chooses how heavily `target = "cost"` weighs a lost sale, by replaying the backtest's periods.

The policy looks two deliveries ahead and trusts its forecast. What it cannot see, such as stock
stranded by a later fall in demand, shows only in a closed loop. The policy itself is too slow to
replay every night. So a plain order-up-to rule is replayed at many weights, to find how much stock
paid best, and the policy gets the factor at which it orders as much as that rule did.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from solvers.demand.auto import Forecast
from solvers.demand.auto.arrays import Index, Vector, ratio
from solvers.demand.auto.past_forecasts import Backtested, PastForecasts
from solvers.demand.history import Matrix
from solvers.purchase.uncertainty.cost import cost_curves
from solvers.purchase.uncertainty.stock_paths import Supply

RULE_WEIGHTS = np.geomspace(1 / 16, 16, 17)
FACTORS = (0.5, 1.0, 2.0)
WINDOWS, LEAST_WINS = 4, 3
LEAST_SAVING = 0.02
LEAST_STEPS = 2
"""The rule only stands in for the policy, so a neighbouring weight is no evidence against it."""
STATES_COMPARED = 400


@dataclass(frozen=True)
class Terms:
    """Each line's costs and smallest step, and the timing that most lines have, in periods."""

    holding: Vector
    shortage: Vector
    multiple: Vector
    lead: int
    turn: int

    @property
    def reach(self) -> int:
        return self.lead + self.turn


@dataclass(frozen=True)
class _Replay:
    """Arrays by the rule's weight, then line, then period."""

    cost: Matrix
    stock: Matrix
    """On each morning, before its receipts."""
    receipts: Matrix


def shortage_factor(model: Backtested, terms: Terms) -> float:
    """Return the factor on the shortage cost. It is 1 unless another wins in most windows."""
    if (past := model.past_forecasts(terms.turn, terms.reach)) is None:
        return 1.0
    rows = past.rows
    terms = replace(
        terms,
        holding=terms.holding[rows],
        shortage=terms.shortage[rows],
        multiple=terms.multiple[rows],
    )
    run = _replay(past, terms)
    by_period = np.einsum("wlt,l->wt", run.cost, past.weight)[:, terms.reach :]
    windows = np.array([part.sum(axis=1) for part in np.array_split(by_period, WINDOWS, axis=1)])
    best = int(windows.sum(axis=0).argmin())
    by_rule, by_policy = _orders_in_like_states(past, terms, run, best)
    # The weight at which the rule stands for the policy as it is.
    usual = int(np.abs(by_rule - by_policy[FACTORS.index(1)]).argmin())
    wins = np.count_nonzero(windows[:, best] < windows[:, usual])
    saves = windows[:, best].sum() < (1 - LEAST_SAVING) * windows[:, usual].sum()
    if wins < LEAST_WINS or not saves or abs(best - usual) < LEAST_STEPS:
        return 1.0
    return round(float(np.exp(np.interp(by_rule[best], by_policy, np.log(FACTORS)))), 2)


def _rule_orders(
    past: PastForecasts, terms: Terms, cells: tuple[Index, Index], stock: Matrix, due: Matrix
) -> Matrix:
    """Order up to the turn's demand and a normal safety stock, shape (weights, cells).

    `due` holds the receipts of the lead time along its last axis.
    """
    line, mean, variance = cells[0], past.mean[cells], past.variance[cells]
    for period in range(terms.lead):
        stock = np.maximum(stock + due[..., period] - mean[:, period], 0)
    lose = RULE_WEIGHTS[:, None] * terms.shortage[line]
    chance = ratio(lose, lose + terms.turn * terms.holding[line], 0.5).clip(1e-3, 1 - 1e-4)
    wanted = mean[:, terms.lead :].sum(axis=1) + ndtri(chance) * np.sqrt(variance.sum(axis=1))
    step = terms.multiple[line]
    return np.asarray(np.round((wanted - stock).clip(0) / step) * step)


def _replay(past: PastForecasts, terms: Terms) -> _Replay:
    lines, periods = past.sold.shape
    shape = len(RULE_WEIGHTS), lines, periods
    run = _Replay(np.zeros(shape), np.zeros(shape), np.zeros((*shape[:2], periods + terms.lead)))
    line = np.arange(lines)
    stock = np.tile(past.mean[:, 0, : terms.lead].sum(axis=1).round(), (shape[0], 1))
    for period in range(periods):
        run.stock[..., period], arrival = stock, period + terms.lead
        if period % terms.turn == 0:
            cells = line, np.full(lines, period // terms.turn)
            due = run.receipts[..., period:arrival]
            run.receipts[..., arrival] = _rule_orders(past, terms, cells, stock, due)
        # Demand that was not seen is taken as forecast, and costs nothing.
        seen = ~np.isnan(past.sold[:, period])
        expected = past.mean[:, period // terms.turn, period % terms.turn].round()
        left = stock + run.receipts[..., period] - np.where(seen, past.sold[:, period], expected)
        stock = left.clip(0)
        run.cost[..., period] = seen * (terms.holding * stock + terms.shortage * (stock - left))
    return run


def _orders_in_like_states(
    past: PastForecasts, terms: Terms, run: _Replay, best: int
) -> tuple[Vector, Vector]:
    """Total the rule's orders by weight, and the policy's by factor, on mornings of one replay."""
    lines, mornings = past.mean.shape[:2]
    drawn = np.random.default_rng(0).permutation(lines * mornings)[:STATES_COMPARED]
    cells = line, morning = np.divmod(drawn, mornings)
    period = morning * terms.turn
    stock = run.stock[best, line, period]
    due = run.receipts[best, line[:, None], period[:, None] + np.arange(terms.lead)]
    by_rule = _rule_orders(past, terms, cells, stock, due)

    # The turn after today's order's is taken to be like it.
    ahead = np.r_[: terms.reach, terms.lead : terms.reach]
    forecast = Forecast(
        past.mean[cells][:, ahead],
        past.variance[cells][:, ahead],
        past.correlation[cells],
        np.full(len(line), past.persistence),
        past.whole[line],
    )
    one, step = np.ones(len(line), dtype=np.int64), terms.multiple[line]
    supply = Supply(stock, due, one * terms.lead, one * terms.reach, step, one)
    holding, shortage = terms.holding[line], terms.shortage[line]
    by_policy = np.array(
        [cost_curves(forecast, supply, holding, f * shortage).best_sizes * step for f in FACTORS]
    )
    weight = past.weight[line] * holding
    return (by_rule * weight).sum(axis=1), (by_policy * weight).sum(axis=1)
