"""Solves Model II exactly as a minimum-cost flow.

The last leg costs the same for every store of a zone. So all supplies of a reference meet at one
node per zone, from which a single arc with the store's cap leads on. Two maximum flows settle the
first two goals: how much can be delivered, and how much of that without the DCs.
"""

from dataclasses import dataclass

import numpy as np

from solvers.clearance.arrays import Ints, sum_by_owner
from solvers.clearance.stores.network import Arcs, Network
from solvers.clearance.stores.problem import MAX_SELL_THROUGH_SCORE, Moves, StoreProblem


@dataclass(frozen=True, eq=False)
class _Nodes:
    """The node numbers that several parts of the network share."""

    own_stock: Ints
    """The source of what a country's warehouses and stores hold, shape (countries,)."""
    arrivals: Ints
    """Where all supplies for a zone meet, shape (zones, references)."""
    stores: Ints
    delivered: Ints
    """The sink of all that a country's stores receive, shape (countries,)."""


def solve_by_flow(problem: StoreProblem) -> Moves:
    """Return the moves that best meet the four goals of `model.goals`, in their order."""
    network = Network()
    countries, (stores, references) = len(problem.dc_of), problem.stock.shape
    nodes = _Nodes(
        own_stock=network.nodes(countries),
        arrivals=network.nodes(len(problem.country_of_zone), references),
        stores=network.nodes(stores),
        delivered=network.nodes(countries),
    )
    wanted = np.minimum(problem.cap, problem.need[:, None])
    capacity = sum_by_owner(wanted, problem.zone_of, len(nodes.arrivals))
    received = network.connect(
        nodes.arrivals[problem.zone_of],
        nodes.stores[:, None],
        wanted,
        tie_break=MAX_SELL_THROUGH_SCORE - problem.sell_through_score,
    )
    network.connect(nodes.stores, nodes.delivered[problem.country_of], problem.need)
    from_warehouse = _link_warehouses(network, nodes, problem, capacity)
    sent = _link_platforms(network, nodes, problem, capacity)
    need = sum_by_owner(problem.need, problem.country_of, countries)
    own = network.max_flow(nodes.own_stock, nodes.delivered, need)

    centres = network.nodes(1)
    from_dc = _link_centres(network, nodes, centres, problem, capacity)
    sources, limit = np.concatenate([nodes.own_stock, centres]), own + problem.dc_units
    total = network.max_flow(sources, nodes.delivered, limit).sum()

    # Each country's own stock is used to the full, so its limit leaves Model I's units to the DCs.
    end = network.nodes(1)
    network.connect(nodes.delivered, end, limit)
    supplies = np.concatenate([own, [total - own.sum(), -total]])
    # A cycle passes each store once, which bounds what a reshuffle of references can gain.
    flows = network.min_cost_flow(
        np.concatenate([sources, end]), supplies, MAX_SELL_THROUGH_SCORE * stores + 1
    )
    by_zone = from_dc.read(flows), from_warehouse.read(flows)
    return _assign_origins(problem, received.read(flows), *by_zone, sent.read(flows))


def _link_warehouses(
    network: Network, nodes: _Nodes, problem: StoreProblem, capacity: Ints
) -> Arcs:
    """Connect the warehouses to the zones, and return the arcs into the zones."""
    stock, country = problem.warehouse_stock, problem.country_of_zone
    shelves = network.nodes(*stock.shape)
    network.connect(nodes.own_stock[:, None], shelves, stock)
    usable = np.minimum(capacity, stock[country])
    return network.connect(shelves[country], nodes.arrivals, usable, problem.rates.warehouse)


def _link_platforms(network: Network, nodes: _Nodes, problem: StoreProblem, capacity: Ints) -> Arcs:
    """Connect stores to platforms, and those to all zones of their country.

    Return the arcs from stores to platforms.
    """
    country, movable, rates = problem.country_of_zone, problem.movable, problem.rates
    platforms = network.nodes(*capacity.shape)
    exchange = network.nodes(*problem.warehouse_stock.shape)[country]
    collected = sum_by_owner(movable, problem.zone_of, len(platforms))
    elsewhere = sum_by_owner(collected, country, len(problem.dc_of))[country] - collected
    usable = capacity * problem.has_platform[:, None]
    network.connect(nodes.own_stock[problem.country_of], nodes.stores, problem.excess)
    network.connect(platforms, nodes.arrivals, np.minimum(usable, collected), rates.store_platform)
    network.connect(platforms, exchange, collected, rates.platform_transfer)
    network.connect(exchange, nodes.arrivals, np.minimum(usable, elsewhere), rates.store_platform)
    ends = nodes.stores[:, None], platforms[problem.zone_of]
    return network.connect(
        *ends, movable, rates.store_platform, tie_break=problem.sell_through_score
    )


def _link_centres(
    network: Network, nodes: _Nodes, source: Ints, problem: StoreProblem, capacity: Ints
) -> Arcs:
    """Connect the DCs to each other and to the zones, and return the arcs into the zones."""
    stock, country, rates = problem.dc_stock, problem.country_of_zone, problem.rates
    centres, exchange = network.nodes(*stock.shape), network.nodes(stock.shape[1])
    network.connect(source, centres, stock)
    network.connect(centres, exchange, stock, rates.dc_transfer)
    network.connect(exchange, centres, stock.sum(axis=0) - stock)
    usable = np.minimum(capacity, problem.dc_units[country, None])
    serving = centres[problem.dc_of[country]]
    return network.connect(serving, nodes.arrivals, usable, rates.dc_shipping)


def _assign_origins(
    problem: StoreProblem, received: Ints, from_dc: Ints, from_warehouse: Ints, sent: Ints
) -> Moves:
    """Divide a zone's arrivals among its stores: the DC's first, then warehouse, then platform."""
    zone = problem.zone_of
    before = np.cumsum(received, axis=0) - received
    before -= before[np.searchsorted(zone, zone)]
    direct = np.clip(from_dc[zone] - before, 0, received)
    new = np.clip((from_dc + from_warehouse)[zone] - before, 0, received)
    return Moves(direct, new - direct, received - new, sent)
