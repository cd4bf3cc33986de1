"""Build the purchase problem from an outlook: its slots, terms and shared resources."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from solvers.purchase.inputs.economics import Economics
from solvers.purchase.inputs.outlook import Outlook
from solvers.purchase.problem import (
    NO_TERMS,
    Floats,
    Integers,
    Lines,
    Offers,
    PurchaseProblem,
    Resource,
    Slots,
    SupplierTerms,
    Vehicle,
)
from solvers.purchase.supply.trucks import MEASURES, TRUCK

BUDGET, DEPOT = "money", "pallets held"
"""The measures of the budget and of a depot's room. All others are those of trucks."""


@dataclass(frozen=True)
class _Money:
    """The fields of `Lines` and `Slots` that terms in money decide."""

    holding_cost: Floats
    leftover_units: Floats
    leftover_worth: Floats
    prices: Floats
    usual_cost: Floats
    next_prices: Floats


def build_problem(outlook: Outlook) -> PurchaseProblem:
    """Return the problem of all locations. Its lines and offers are in the outlook's order."""
    lines, chances, quotes = outlook.lines, outlook.chances, outlook.quotes
    line = outlook.offer_line[chances.offer]
    terms, terms_row = _supplier_terms(outlook)
    priced = lines["priced"].to_numpy()
    money = _with_money(outlook, terms, terms_row) if priced.any() else _without_money(outlook)
    stop = np.where(np.bincount(line, minlength=lines.height), outlook.timetable.last + 1, 0)
    start = stop.copy()
    np.minimum.at(start, line, chances.arrives)
    resources, vehicles = _trucks(outlook)
    return PurchaseProblem(
        Lines(
            name=(lines["sku"] + " at " + lines["location"]).to_numpy(),
            stock=outlook.availability.stock,
            demand=outlook.demand,
            receipts=outlook.receipts,
            target=outlook.target,
            start=start,
            stop=stop,
            priority=lines["priority"].to_numpy(),
            holding_cost=money.holding_cost,
            priced=priced & (stop > 0),
            leftover_units=money.leftover_units,
            leftover_worth=money.leftover_worth,
            has_curve=outlook.free_today & (outlook.options.target != "cover"),
            curve_units=outlook.curve_units,
            curve_costs=outlook.curve_costs,
        ),
        Offers(outlook.offer_line, outlook.price_list.multiple, terms_row),
        Slots(
            offer=chances.offer,
            placed=chances.placed,
            arrives=chances.arrives,
            fixed=chances.fixed,
            minimum=quotes.minimum,
            max_stock=outlook.ceiling[line, chances.arrives],
            break_sizes=quotes.break_sizes,
            prices=money.prices,
            usual_cost=money.usual_cost * priced[line],
            price_rise=_price_rises(money.prices, money.next_prices),
        ),
        terms,
        (*resources, *_depots(outlook), *_budget(outlook)),
        tuple(vehicles),
        outlook.options.target,
    )


def _without_money(outlook: Outlook) -> _Money:
    """The third goal is then the stock held."""
    count, prices = outlook.lines.height, np.nan_to_num(outlook.quotes.prices)
    nothing = np.zeros((count, 1))
    return _Money(np.ones(count), nothing, nothing, prices, np.zeros(len(prices)), prices)


def _with_money(outlook: Outlook, terms: SupplierTerms, terms_row: Integers) -> _Money:
    economics, chances = Economics(outlook, terms, terms_row), outlook.chances
    is_last = np.diff(chances.offer, append=-1) != 0
    after = outlook.timetable.placed_after[chances.offer]
    following = np.where(is_last, after, np.roll(chances.placed, -1)) * outlook.periods.length
    return _Money(
        economics.holding_cost,
        *economics.leftover_blocks(),
        economics.prices(outlook.quotes),
        economics.usual_costs(chances.offer, outlook.quotes),
        economics.prices(outlook.price_list.quote(chances.offer, following)),
    )


def _price_rises(now: Floats, following: Floats) -> Floats:
    """Return the larger rise of the price for small orders and of the lowest price."""
    rise = np.maximum(following[:, 0] - now[:, 0], following.min(axis=1) - now.min(axis=1))
    return np.asarray(rise.clip(0))


def _supplier_terms(outlook: Outlook) -> tuple[SupplierTerms, Integers]:
    """Return the terms of each supplier at each location, and each offer's row in them."""
    offers = outlook.offers
    least, charge = (offers[n].fill_null(0).to_numpy() for n in ("min_order_value", "order_cost"))
    own, rows = np.flatnonzero((least > 0) | (charge > 0)), np.full(offers.height, NO_TERMS)
    places = outlook.lines["location"].gather(outlook.offer_line[own])
    names = offers["supplier"].gather(own) + " for " + places
    keys = pl.DataFrame([offers["supplier"].gather(own), places]).to_struct().rank("dense")
    _, first, rows[own] = np.unique(keys.to_numpy(), return_index=True, return_inverse=True)
    free_above = offers["free_freight_above"].fill_null(np.inf).to_numpy()
    first_offers = own[first]
    terms = SupplierTerms(
        names.to_numpy()[first], least[first_offers], charge[first_offers], free_above[first_offers]
    )
    return terms, rows


def _trucks(outlook: Outlook) -> tuple[list[Resource], list[Vehicle]]:
    """Return a resource for each limit of each truck, and the trucks that have a minimum fill."""
    resources: list[Resource] = []
    vehicles: list[Vehicle] = []
    if outlook.trucks.is_empty():
        return resources, vehicles
    uses = outlook.lines.with_columns(**{f"per_{name}": use for name, (_, use) in MEASURES.items()})
    per_unit = {name: uses[f"per_{name}"].fill_null(0).to_numpy() for name in MEASURES}
    offers = outlook.lines.select(TRUCK)[outlook.offer_line].with_row_index("offers")
    carried = outlook.trucks.join(
        offers.group_by(TRUCK).agg("offers"), TRUCK, maintain_order="left"
    )
    for truck in carried.iter_rows(named=True):
        own, first = np.array(truck["offers"], np.int64), len(resources)
        line, name = outlook.offer_line[own], f"the {truck['truck_group']} truck"
        distinct = np.unique(line)
        for measure, (limit, _) in MEASURES.items():
            if truck[limit] is not None:
                booked = per_unit[measure][distinct] @ outlook.on_trucks[distinct]
                capacity, use = np.full_like(booked, truck[limit]), per_unit[measure][line]
                resources.append(
                    Resource(
                        name, truck["location"], measure, "arrivals", capacity, booked, own, use
                    )
                )
        if truck["min_fill"]:
            vehicles.append(Vehicle(tuple(range(first, len(resources))), truck["min_fill"]))
    return resources, vehicles


def _depots(outlook: Outlook) -> list[Resource]:
    none, lines, depots = np.zeros(outlook.demand.shape[1]), outlook.lines, []
    for location, pallets in sorted(outlook.capacity.items()):
        here = (lines["location"] == location).to_numpy()
        if pallets is not None and here.any():
            own = np.flatnonzero(here[outlook.offer_line])
            use = 1 / lines["units_per_pallet"].to_numpy()[outlook.offer_line[own]]
            # Stock that will never sell takes up room all the same.
            known, periods = outlook.availability, len(none)
            dead = known.doomed[here, :periods] + known.expired[here, :periods]
            dead += lines["unsaleable"].to_numpy()[here, None]
            room = (pallets - 1 / lines["units_per_pallet"].to_numpy()[here] @ dead).clip(0)
            depots.append(Resource("the depot", location, DEPOT, "stock", room, none, own, use))
    return depots


def _budget(outlook: Outlook) -> list[Resource]:
    if (budget := outlook.options.budget) is None:
        return []
    none, offers = np.zeros(outlook.demand.shape[1]), np.arange(outlook.offers.height)
    return [
        Resource(
            "the budget",
            None,
            BUDGET,
            "spending",
            none + budget,
            none,
            offers,
            np.ones(len(offers)),
        )
    ]
