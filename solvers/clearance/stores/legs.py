"""Turns the stores' moves into legs (origin, destination, reference, units), and costs them."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from solvers.clearance.arrays import Ints, sum_by_owner, take_in_order
from solvers.clearance.stores.build import AxisNames
from solvers.clearance.stores.problem import LegRates, Moves, StoreProblem

LEG = ("reference", "origin", "destination")

_Legs = tuple[Ints, Ints, Ints, Ints]
"""Arrays of origins, destinations, references and units, with one entry per leg."""


def transport_cost(problem: StoreProblem, moves: Moves) -> float:
    """Return the cost of all the legs that the moves need, in money."""
    moved = {
        "dc_shipping": moves.from_dc,
        "dc_transfer": np.maximum(-_left_in_dcs(problem, moves), 0),
        "warehouse": moves.from_warehouse,
        "store_platform": moves.to_platform + moves.from_platform,
        "platform_transfer": np.maximum(_left_on_platforms(problem, moves), 0),
    }
    costs = zip(LegRates._fields, problem.leg_costs, strict=True)
    return float(sum(cost * moved[leg].sum() for leg, cost in costs))


def list_legs(problem: StoreProblem, moves: Moves, names: AxisNames) -> pl.DataFrame:
    """Return the cluster's rows of `shipments.csv`, not yet sorted."""

    def named(legs: list[_Legs], origins: pl.Series, destinations: pl.Series) -> pl.DataFrame:
        origin, destination, reference, units = map(np.concatenate, zip(*legs, strict=True))
        return pl.DataFrame(
            {
                "reference": names.references.gather(reference),
                "origin": origins.gather(origin),
                "destination": destinations.gather(destination),
                "units": units,
            }
        )

    def deliveries(units: Ints, origin_of: Ints) -> list[_Legs]:
        store, reference = np.nonzero(units)
        return [(origin_of[store], store, reference, units[store, reference])]

    in_dcs, on_platforms = _left_in_dcs(problem, moves), _left_on_platforms(problem, moves)
    zones, warehouses = problem.country_of_zone, names.warehouse_country
    between_platforms = _by_country(problem, on_platforms, zones, -on_platforms, zones)
    from_warehouses = _by_country(
        problem, names.warehouse_stock, warehouses, moves.from_warehouse, problem.country_of
    )
    collected = named(deliveries(moves.to_platform, problem.zone_of), names.platforms, names.stores)
    swapped = named(list(between_platforms), names.platforms, names.platforms)
    dc_of = problem.dc_of[problem.country_of]
    parts = [
        named([_match(in_dcs, -in_dcs)], names.centres, names.centres),
        named(deliveries(moves.from_dc, dc_of), names.centres, names.stores),
        named(list(from_warehouses), names.warehouses, names.stores),
        collected.with_columns(origin="destination", destination="origin"),
        # Countries that share two platforms may both use the leg between them.
        swapped.group_by(LEG, maintain_order=True).agg(pl.sum("units")),
        named(deliveries(moves.from_platform, problem.zone_of), names.platforms, names.stores),
    ]
    return pl.concat(parts)


def _left_in_dcs(problem: StoreProblem, moves: Moves) -> Ints:
    """Return each DC's stock after its deliveries. A negative amount must come by transfer."""
    dc_of = problem.dc_of[problem.country_of]
    return problem.dc_stock - sum_by_owner(moves.from_dc, dc_of, len(problem.dc_stock))


def _left_on_platforms(problem: StoreProblem, moves: Moves) -> Ints:
    """Return what each platform collects less what it delivers, shape (zones, references)."""
    net = moves.to_platform - moves.from_platform
    return sum_by_owner(net, problem.zone_of, len(problem.country_of_zone))


def _by_country(
    problem: StoreProblem, supply: Ints, supply_country: Ints, demand: Ints, demand_country: Ints
) -> Iterator[_Legs]:
    """Match supplies to demands within each country."""
    for country in range(len(problem.dc_of)):
        givers = np.flatnonzero(supply_country == country)
        takers = np.flatnonzero(demand_country == country)
        origin, destination, reference, units = _match(supply[givers], demand[takers])
        yield givers[origin], takers[destination], reference, units


def _match(supply: Ints, demand: Ints) -> _Legs:
    """Serve the positive demands from the positive supplies, in order, reference by reference."""
    wanted = np.maximum(demand.T, 0)
    given = np.cumsum(take_in_order(np.maximum(supply.T, 0), wanted.sum(axis=1)))
    taken = np.cumsum(wanted)
    ends = np.union1d(given, taken)
    ends = ends[ends > 0]
    reference, origin = np.divmod(np.searchsorted(given, ends), max(len(supply), 1))
    destination = np.searchsorted(taken, ends) % max(len(demand), 1)
    return origin, destination, reference, np.diff(ends, prepend=0)
