"""Columns that are not read, though they would change the order or show whose orders these are."""

import re
from collections.abc import Iterator

import polars as pl

from tasks.ingest.layout.body import own_column
from tasks.ingest.meaning.suspicion.evidence import Evidence, Suspicion
from tasks.ingest.meaning.vocabulary import is_just, says

_TERMS = {
    "pack": "the multiple in which it is ordered",
    "minimum": "a minimum order",
    "lead_time": "a lead time",
    "stock_level": "a level of stock to keep",
    "successor": "a product that takes over",
}
_PLACES = {"place": "several locations"}
_WOULD_MATTER = {
    "stock": {
        "reserved": "stock that is spoken for",
        "blocked": "stock that cannot be sold",
        "available": "less stock than is read",
        "incoming": "stock on its way, which counts only if open_orders lists it",
        "expiry": "when stock expires",
    }
    | _TERMS
    | _PLACES,
    "sales": {"returned": "units that came back", "deletion": "units that were cancelled"}
    | _PLACES,
    "open_orders": _PLACES,
    "customer_orders": _PLACES,
    "products": _TERMS | {"expiry": "when stock expires"},
    "suppliers": _TERMS,
    "supplier_items": _TERMS,
    "rules": _TERMS,
}
"""By table, the topics of `vocabulary.toml` that matter in it, and what such a column gives."""


def topic_of(header: str, table: str) -> str | None:
    return next((topic for topic in _WOULD_MATTER.get(table, ()) if says(header, topic)), None)


def would_change_the_order(evidence: Evidence) -> Iterator[Suspicion]:
    for at, header in evidence.columns():
        topic = topic_of(header, evidence.table.name)
        if topic and _matters(evidence, at, topic):
            yield Suspicion(
                "warn",
                f"The column {header!r} is not read, though it seems to give "
                f"{_WOULD_MATTER[evidence.table.name][topic]}, which would change the order.",
                header,
            )


def _matters(evidence: Evidence, at: int, topic: str) -> bool:
    column, read = own_column(at), evidence.rows.body.codes.columns
    if topic in ("returned", "deletion"):
        header = evidence.rows.title(at)
        is_figure = says(header, "quantity") and evidence.first_row(
            evidence.rows.numbers(column) > 0
        )
        return not says(header, "not_a_quantity") and bool(
            is_figure or evidence.holds_quantities(at)
        )
    if topic == "place":
        return "location" not in read and len(evidence.rows.body.distinct(column)) > 1
    if topic in ("reserved", "blocked") and says(evidence.units_header, "available"):
        return False
    if topic == "available":
        others = (topic_of(header, "stock") for _, header in evidence.columns())
        is_explained = not {"reserved", "blocked"}.isdisjoint([*read, *others])
        less = evidence.rows.numbers(column)
        is_figure = evidence.first_row(less > 1)
        return bool(not is_explained and is_figure and evidence.first_row(less < evidence.units))
    nothing = r"[-\s]+|0+(?:[.,]0*)?" + (r"|1(?:[.,]0*)?" if topic == "pack" else "")
    cells = evidence.rows.body.texts.gather(evidence.rows.body.distinct(column).head(200))
    return any(
        not re.fullmatch(nothing, cell) and not is_just(cell, "no", "no_stock") for cell in cells
    )


def customers_orders(evidence: Evidence) -> Iterator[Suspicion]:
    """What customers wait for would be taken for goods on their way in."""
    if (
        evidence.table.name not in ("open_orders", "purchases")
        or evidence.rows.body.codes.is_empty()
    ):
        return
    headers = evidence.rows.header.cells
    names_supplier = any(says(cell, "supplier") for cell in headers)
    names_purchase = any(says(each, "purchase_order") for each in (*headers, evidence.label))
    sign, header = None, None
    if says(evidence.label, "customer", "sale") and not names_supplier:
        sign = "Its name says"
    for at, title in evidence.columns():
        is_filled = pl.col(own_column(at)).is_not_null()
        share = evidence.rows.body.codes.select(is_filled.mean()).item()
        # A purchase order may name the customer whom it is for, but it names the supplier too.
        is_customer = says(title, "customer") or (says(title, "ship_to") and not names_purchase)
        if is_customer and share >= 0.5 and (not names_supplier or says(title, "buyer")):
            sign, header = f"Its column {title!r} says", title
        elif says(title, "type") and any(
            says(text, "sale") for text in evidence.values(at)["text"]
        ):
            sign, header = f"The values of its column {title!r} say", title
    if sign is None and "order_id" in evidence.rows.body.codes and not names_supplier:
        numbers = evidence.rows.texts("order_id").values()
        is_meant = "order_id" in evidence.rows.own_settings.columns
        if numbers and not is_meant and all(re.match(r"SO[-/ ]?\d", each) for each in numbers):
            sign = "Its order numbers, which start with SO, say"
    if sign:
        yield Suspicion(
            "stop",
            f"{sign} that these may be customers' orders, but the {evidence.table.name} table "
            "holds your own orders to suppliers. If customers wait for them, set table = "
            '"customer_orders" for this file. If they are your own, export their supplier too.',
            header,
        )
