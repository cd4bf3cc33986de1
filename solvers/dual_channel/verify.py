"""Rechecks policies and orders item by item, in plain code that shares nothing with the solvers."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from math import erfc, hypot, isclose, sqrt
from statistics import NormalDist
from typing import Any

from schemas.dual_channel.settings import DualChannelOptions
from schemas.errors import VerificationError, name_some

Row = Mapping[str, Any]

_NORMAL = NormalDist()
_NUDGES = (0.99, 1.01)


def verify_policies(
    policies: Sequence[Row], options: DualChannelOptions, cycle_days: float, objective: float
) -> None:
    """Raise `VerificationError` if a policy is inconsistent, miscosted or not locally optimal.

    Each row holds an item's figures and its policy.
    """
    faults = []
    for row in policies:
        if row["annual_demand"] == 0:
            found = ["a cost without demand"] if row["annual_cost"] else []
        elif row["channel"] == "store":
            found = list(_reserve_faults(row, options, cycle_days))
        else:
            found = list(_picking_faults(row, options))
        faults += [f"{row['sku']} ({row['channel']}) has {fault}" for fault in found]
    joint = options.order_cost * 365 / cycle_days if cycle_days else 0
    if _differ(joint + sum(row["annual_cost"] for row in policies), objective):
        faults.append("the items' costs do not add up to the objective")
    _stop_on(faults)


def verify_orders(
    rows: Sequence[Row], stock: Sequence[Row], open_orders: Sequence[Row], day: date
) -> None:
    """Raise `VerificationError` if today's `units` in a row do not follow from its policy and
    stock.
    """
    held: dict[tuple[str, str], float] = defaultdict(float)
    for row in stock:
        held[row["location"], row["sku"]] += row["units"]
    in_reserve = {sku: units for (area, sku), units in held.items() if area == "store"}
    for row in open_orders:
        held[row["location"], row["sku"]] += row["units"]
    faults = []
    for row in rows:
        sku, units, online = row["sku"], row["units"], held["online", row["sku"]]
        least = most = 0.0
        if row["channel"] == "store" and row["next_review"] == day:
            least = max(0, row["order_up_to"] - held["store", sku] - online)
            most = least + 1 if least else 0
        elif row["reorder_point"] is not None and online <= row["reorder_point"] + 1e-6:
            gap, lot, there = (
                row["reorder_point"] - online,
                row["order_quantity"],
                in_reserve.get(sku, 0),
            )
            least, most = min(max(gap, lot), there - 1), min(gap + lot + 1, there)
        if units < 0 or not least - 1e-5 <= units <= most + 1e-5:
            faults.append(f"{sku} ({row['channel']}) has an order of {units} against its policy")
    _stop_on(faults)


def _reserve_faults(row: Row, options: DualChannelOptions, cycle_days: float) -> Iterator[str]:
    multiple, z, years = row["multiple"], row["safety_factor"], row["review_days"] / 365
    any_whole = options.multiples == "any"
    if multiple < 1 or not (any_whole or multiple.bit_count() == 1):
        yield "a multiple that is not allowed"
    if _differ(multiple * cycle_days, row["review_days"]):
        yield "a review that is off the cycle"
    protection_interval = years + (row["lead_time_days"] or 0) / 365
    spread = row["demand_sd"] * sqrt(protection_interval)
    if z < 0 or _differ(
        row["annual_demand"] * protection_interval + z * spread, row["order_up_to"]
    ):
        yield "the wrong level"

    def cost(factor: float) -> float:
        per_order = row["order_cost"] + row["shortage_cost"] * spread * _normal_loss(factor)
        held = row["annual_demand"] * years / 2 + factor * spread
        return float(per_order / years + row["holding_cost"] * held)

    yield from _cost_faults(row, cost(z), [cost(max(z - 0.01, 0)), cost(z + 0.01)])


def _picking_faults(row: Row, options: DualChannelOptions) -> Iterator[str]:
    lot, z, spread = row["order_quantity"], row["safety_factor"], row["lead_time_demand_sd"]
    if z < 0 or lot < 1 or _differ(row["lead_time_demand"] + z * spread, row["reorder_point"]):
        yield "the wrong quantity or reorder point"
        return

    def cost(quantity: float, factor: float) -> float:
        worst = 0.5 / (hypot(1, factor) + factor)
        short = spread * (_normal_loss(factor) if options.shortage_model == "normal" else worst)
        ordering = (row["order_cost"] + row["shortage_cost"] * short) / quantity
        held = quantity / 2 + factor * spread
        return float(ordering * row["annual_demand"] + row["holding_cost"] * held)

    nearby = [cost(max(lot * nudge, 1), z) for nudge in _NUDGES]
    nearby += [cost(lot, max(z + nudge - 1, 0)) for nudge in _NUDGES]
    yield from _cost_faults(row, cost(lot, z), nearby)


def _cost_faults(row: Row, cost: float, nearby: list[float]) -> Iterator[str]:
    if _differ(cost, row["annual_cost"]):
        yield "the wrong cost"
    if _differ(min(cost, *nearby), cost):
        yield "a cheaper policy next to its own"


def _normal_loss(z: float) -> float:
    return _NORMAL.pdf(z) - z * erfc(z / sqrt(2)) / 2


def _differ(one: float, other: float) -> bool:
    return not isclose(one, other, rel_tol=1e-8, abs_tol=1e-8)


def _stop_on(faults: list[str]) -> None:
    if faults:
        raise VerificationError(f"The dual-channel plan failed its check: {name_some(faults, 5)}.")
