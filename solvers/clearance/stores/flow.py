"""Model II as a minimum-cost flow.

A last leg costs the same for every store of a zone, so all supplies of a reference meet at one
node per zone, and a single arc with the store's cap leads on from there. Two maximum flows settle
the first two goals: how much can be delivered, and how much of that without the DCs.
"""

from dataclasses import dataclass

import numpy as np

from solvers.clearance.arrays import Ints, add_up
from solvers.clearance.stores.network import Arcs, Network
from solvers.clearance.stores.problem import APPEAL_LEVELS, Moves, StoreProblem


@dataclass(frozen=True, eq=False)
class _Nodes:
    own_stock: Ints
    """By country: the source of what its warehouses and stores hold."""
    arrivals: Ints
    """By zone and reference."""
    stores: Ints
    delivered: Ints
    """By country."""


def solve_by_flow(problem: StoreProblem) -> Moves:
    network = Network()
    countries, (stores, references) = len(problem.dc_of), problem.stock.shape
    nodes = _Nodes(
        own_stock=network.nodes(countries),
        arrivals=network.nodes(len(problem.country_of_zone), references),
        stores=network.nodes(stores),
        delivered=network.nodes(countries),
    )
    wanted = np.minimum(problem.cap, problem.need[:, None])
    room = add_up(wanted, problem.zone_of, len(nodes.arrivals))
    received = network.connect(
        nodes.arrivals[problem.zone_of],
        nodes.stores[:, None],
        wanted,
        tie=APPEAL_LEVELS - problem.appeal,
    )
    network.connect(nodes.stores, nodes.delivered[problem.country_of], problem.need)
    from_warehouse = _link_warehouses(network, nodes, problem, room)
    sent = _link_platforms(network, nodes, problem, room)
    need = add_up(problem.need, problem.country_of, countries)
    own = network.most_through(nodes.own_stock, nodes.delivered, need)

    centres = network.nodes(1)
    from_dc = _link_centres(network, nodes, centres, problem, room)
    sources, limit = np.concatenate([nodes.own_stock, centres]), own + problem.dc_units
    total = network.most_through(sources, nodes.delivered, limit).sum()

    # Each country's own stock is used to the full, so its limit leaves Model I's units to the DCs.
    end = network.nodes(1)
    network.connect(nodes.delivered, end, limit)
    supplies = np.concatenate([own, [total - own.sum(), -total]])
    # A cycle passes each store once, which bounds what a reshuffle of references can gain.
    flows = network.cheapest(np.concatenate([sources, end]), supplies, APPEAL_LEVELS * stores + 1)
    by_zone = from_dc.read(flows), from_warehouse.read(flows)
    return _trace(problem, received.read(flows), *by_zone, sent.read(flows))


def _link_warehouses(network: Network, nodes: _Nodes, problem: StoreProblem, room: Ints) -> Arcs:
    stock, country = problem.warehouse_stock, problem.country_of_zone
    shelves = network.nodes(*stock.shape)
    network.connect(nodes.own_stock[:, None], shelves, stock)
    usable = np.minimum(room, stock[country])
    return network.connect(shelves[country], nodes.arrivals, usable, problem.rates.warehouse)


def _link_platforms(network: Network, nodes: _Nodes, problem: StoreProblem, room: Ints) -> Arcs:
    """Stores fill their platform, which serves its own zone or, by an exchange, the others."""
    country, movable, rates = problem.country_of_zone, problem.movable, problem.rates
    platforms = network.nodes(*room.shape)
    exchange = network.nodes(*problem.warehouse_stock.shape)[country]
    collected = add_up(movable, problem.zone_of, len(platforms))
    elsewhere = add_up(collected, country, len(problem.dc_of))[country] - collected
    usable = room * problem.has_platform[:, None]
    network.connect(nodes.own_stock[problem.country_of], nodes.stores, problem.excess)
    network.connect(platforms, nodes.arrivals, np.minimum(usable, collected), rates.store_platform)
    network.connect(platforms, exchange, collected, rates.platform_transfer)
    network.connect(exchange, nodes.arrivals, np.minimum(usable, elsewhere), rates.store_platform)
    ends = nodes.stores[:, None], platforms[problem.zone_of]
    return network.connect(*ends, movable, rates.store_platform, tie=problem.appeal)


def _link_centres(
    network: Network, nodes: _Nodes, source: Ints, problem: StoreProblem, room: Ints
) -> Arcs:
    stock, country, rates = problem.dc_stock, problem.country_of_zone, problem.rates
    centres, exchange = network.nodes(*stock.shape), network.nodes(stock.shape[1])
    network.connect(source, centres, stock)
    network.connect(centres, exchange, stock, rates.dc_transfer)
    network.connect(exchange, centres, stock.sum(axis=0) - stock)
    usable = np.minimum(room, problem.dc_units[country, None])
    serving = centres[problem.dc_of[country]]
    return network.connect(serving, nodes.arrivals, usable, rates.dc_shipping)


def _trace(
    problem: StoreProblem, received: Ints, from_dc: Ints, from_warehouse: Ints, sent: Ints
) -> Moves:
    """Hand a zone's arrivals to its stores in order: the DC's, the warehouse's, the platform's."""
    zone = problem.zone_of
    before = np.cumsum(received, axis=0) - received
    before -= before[np.searchsorted(zone, zone)]
    direct = np.clip(from_dc[zone] - before, 0, received)
    new = np.clip((from_dc + from_warehouse)[zone] - before, 0, received)
    return Moves(direct, new - direct, received - new, sent)
