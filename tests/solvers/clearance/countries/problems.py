"""Problems for Model I: a plain one to vary, and random ones."""

import numpy as np

from schemas.clearance.settings import ClearanceOptions
from solvers.clearance.countries.problem import CountryProblem
from solvers.clearance.countries.solve import solve_countries


def problem(countries=1, clusters=1, periods=2, ladder=(5.0, 10.0), **given):
    """One group and one DC. Each array given is broadcast to its shape."""
    cells = countries, clusters
    dcs = max(given.get("dc_of", [0])) + 1
    arrays = {
        "dc_of": (0, countries),
        "group_of": (0, clusters),
        "salvage_price": (0.0, clusters),
        "transfer_cost": (0.0, clusters),
        "dc_stock": (100, (dcs, clusters)),
        "stock": (0, cells),
        "cap": (100, cells),
        "regular_price": (20.0, cells),
        "regular_demand": (0.0, cells),
        "top_step": (len(ladder) - 1, cells),
        "demand": (0.0, (*cells, len(ladder))),
        "demand_factor": (1.0, periods),
        "revenue_factor": (1.0, periods),
    }
    fields = {
        name: np.broadcast_to(given.pop(name, default), shape).astype(type(default))
        for name, (default, shape) in arrays.items()
    }
    steps = np.broadcast_to(ladder, (*cells, len(ladder))).astype(float)
    return CountryProblem(ladder=steps, **fields, **{"shipping_rate": 0.01} | given)


def random_problem(seed, countries=3, clusters=3, prices=3, periods=2, limits=False):
    """Some regular prices are equal, some steps pay less than salvage, some demand is erratic."""
    rng = np.random.default_rng(seed)
    cells = countries, clusters
    ladder = np.linspace(3, 14, prices)
    regular = rng.choice([12.0, 16, 20], cells)
    demand = rng.uniform(0, 6, (*cells, 1)) * (ladder / 8) ** -rng.uniform(0.5, 2.5, (*cells, 1))
    decay = 0.8 ** np.arange(periods)
    stock, dc_stock = rng.integers(0, 9, cells), rng.integers(0, 14, (2, clusters))
    side_limits = {
        "min_country_units": int(rng.choice([0, 8, 16])),
        "min_sold": rng.choice([0, 0.9, 1]) * (stock.sum() + dc_stock.sum()),
        "min_shipped": int(rng.choice([0, 0.9, 1]) * dc_stock.sum()),
    }
    return problem(
        countries,
        clusters,
        periods,
        ladder,
        dc_of=np.arange(countries) % 2,
        group_of=np.arange(clusters) // 3,
        salvage_price=rng.choice([1, 4]),
        transfer_cost=rng.uniform(0, 2, clusters),
        dc_stock=dc_stock,
        stock=stock,
        cap=rng.integers(0, 14, cells),
        regular_price=regular,
        regular_demand=rng.uniform(0, 3, cells),
        top_step=(ladder <= 0.8 * regular[..., None]).sum(axis=2) - 1,
        demand=demand * (rng.uniform(0.3, 2, demand.shape) if seed % 4 == 0 else 1),
        demand_factor=decay,
        revenue_factor=decay if seed % 3 == 0 else 1,
        **(side_limits if limits else {}),
    )


def solve(problem, engine="auto", **settings):
    return solve_countries(problem, ClearanceOptions(engine=engine, **settings))
