"""The last check before a plan is published."""

from collections.abc import Mapping, Sequence

from schemas.clearance.settings import ClearanceOptions
from schemas.errors import VerificationError
from schemas.table import Tables
from solvers.clearance.verify.countries import check_countries
from solvers.clearance.verify.facts import gather_facts
from solvers.clearance.verify.sizes import check_sizes
from solvers.clearance.verify.stores import check_stores


def verify_plan(
    tables: Tables,
    options: ClearanceOptions,
    frames: Tables,
    objective: float,
    totals: Mapping[str, float],
    warnings: Sequence[str],
) -> None:
    """Raise a VerificationError that lists every rule broken.

    `tables` are the inputs, of which the sales are not read. `frames` holds country_shipments,
    markdowns, shipments, store_targets and store_caps, and sku_shipments once sizes are chosen.
    """
    facts = gather_facts(tables)
    stated = {**totals, "profit": objective}
    breaches = [
        *check_countries(tables, facts, options, frames, stated, warnings),
        *check_stores(facts, options, frames, stated),
    ]
    if "sku_shipments" in frames:
        breaches += check_sizes(tables, frames["shipments"], frames["sku_shipments"])
    if breaches:
        raise VerificationError("\n".join(["The plan failed its recheck.", *breaches]))
