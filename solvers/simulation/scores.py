"""What a replay comes to."""

from math import fsum

import polars as pl

from solvers.calendar import Periods
from solvers.demand.history import Matrix
from solvers.demand.observe import LINE
from solvers.simulation.replay import CHARGED, TRACED
from solvers.simulation.scene import Scene

COUNTED_CHARGES = tuple(name for name in CHARGED if name != "purchase_value")


def trace_table(scene: Scene, figures: Matrix) -> pl.DataFrame:
    days = pl.DataFrame({"date": [scene.day(period) for period in range(scene.periods)]})
    rows = days.join(scene.lines.select(LINE), how="cross", maintain_order="left_right")
    traced = figures[..., : len(TRACED)].reshape(-1, len(TRACED))
    values = pl.DataFrame(traced.round(6), TRACED, orient="row")
    values = values.drop(
        name for name in ("expired", "transferred") if not values[name].abs().sum()
    )
    whole = (values["order_units"] % 1 == 0).all()
    return rows.hstack(values).cast({"order_units": pl.Int64 if whole else pl.Float64})


def charges_by_line(figures: Matrix) -> pl.DataFrame:
    """Return what each line's orders were charged over the whole replay."""
    return pl.DataFrame(figures[..., len(TRACED) :].sum(axis=0), CHARGED, orient="row")


def score(scene: Scene, figures: Matrix) -> dict[str, float | None]:
    """Every policy is charged the holding and shortage costs that are set, its orders' terms,
    its waste and its moves of surplus.

    Goods count only by their price variance. In full, buying less would look like a saving.
    """
    demand, _, sold, stock, _, expired, *_ = figures.sum(axis=0).T
    charged = {each.name: fsum(each) for each in charges_by_line(figures)}
    holding, shortage, price = scene.lines.select("holding_cost", "shortage_cost", "unit_cost")
    length = scene.settings.purchase.period_days
    open_days = Periods.of(scene.settings, scene.first, length, scene.periods).open_days.sum()
    costs = fsum(stock * holding.to_numpy()), fsum((demand - sold) * shortage.to_numpy())
    mean_stock = stock / scene.periods
    scores = {
        "fill_rate": sold.sum() / demand.sum() if demand.any() else 1.0,
        "days_of_stock": mean_stock.sum() / demand.sum() * open_days if demand.any() else None,
        "cost": sum(costs) + fsum(charged[name] for name in COUNTED_CHARGES),
        "holding_cost": costs[0],
        "shortage_cost": costs[1],
        "demand_units": demand.sum(),
        "lost_units": (demand - sold).sum(),
        "mean_stock_units": mean_stock.sum(),
        "mean_stock_value": None if price.has_nulls() else fsum(mean_stock * price.to_numpy()),
        "expired_units": expired.sum(),
        **charged,
    }
    return {name: None if v is None else round(float(v), 6) + 0.0 for name, v in scores.items()}
