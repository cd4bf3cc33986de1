"""Random items for the reserve and the picking area."""

import numpy as np
import polars as pl

from solvers.dual_channel.problem import YEAR_DAYS


def random_items(count: int, seed: int, uncertain: bool = True) -> pl.DataFrame:
    """Each item has a store row and an online row, with demand from tens to tens of thousands."""
    rng = np.random.default_rng(seed)
    areas = []
    for channel, share, days in (("store", 1.0, 21), ("online", 0.15, 2)):
        demand = share * rng.lognormal(7, 1.2, count)
        holding = rng.uniform(0.5, 5, count) / share**0.7
        spread = uncertain * rng.uniform(1, 5, count) * np.sqrt(demand)
        figures = {
            "sku": [f"S{number}" for number in range(count)],
            "channel": channel,
            "order_cost": share * rng.uniform(10, 170, count),
            "holding_cost": holding,
            "shortage_cost": holding * rng.uniform(1, 25, count),
            "annual_demand": demand,
            "demand_sd": spread,
            "lead_time_days": float(days),
            "lead_time": days / YEAR_DAYS,
            "lead_time_demand": demand * days / YEAR_DAYS,
            "lead_time_demand_sd": spread * np.sqrt(days / YEAR_DAYS),
        }
        areas.append(pl.DataFrame(figures))
    return pl.concat(areas)
