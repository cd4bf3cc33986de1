"""The tables that say which stock can be sold, what is promised, and where goods can move."""

from dataclasses import replace

from schemas.checks import AMOUNT, NOT_NEGATIVE, POSITIVE, WHOLE
from schemas.purchase.terms import DAYS, SUPPLIER
from schemas.shared_tables import (
    DATE,
    EXPORT_DATE,
    LINE_AND_DATE,
    LOCATION,
    OPEN_ORDERS,
    SKU,
    STOCK,
    UNITS,
)
from schemas.table import Column, Table

TRANSFER_DAYS = Column(
    "transfer_days",
    "number",
    "Calendar days that a transfer takes.",
    checks=(*DAYS, WHOLE),
    aliases=("transit days",),
)


def _with_quantity(*states: str) -> list[str]:
    forms = ("{} qty", "qty {}", "{} quantity", "quantity {}")
    return [form.format(state) for state in states for form in forms]


STOCK_IN_LOTS = replace(
    STOCK.with_columns(
        Column(
            "reserved",
            "number",
            "Those of `units` that are promised to customers.",
            checks=(NOT_NEGATIVE,),
            adds_up=True,
            aliases=(
                *_with_quantity("reserved", "committed", "allocated"),
                *("committed", "allocated", "reserved qty on inventory", "qty on sales order"),
                *("on sales order", "reservado", "comprometido"),
            ),
            added=True,
        ),
        Column(
            "blocked",
            "number",
            "Those of `units` that cannot be sold.",
            checks=(NOT_NEGATIVE,),
            adds_up=True,
            aliases=(
                *_with_quantity("blocked", "damaged", "quarantine", "on hold"),
                *("damaged", "quarantine", "bloqueado"),
            ),
            added=True,
        ),
        Column(
            "expiry_date",
            "date",
            "The last day on which this lot sells.",
            aliases=(
                *("expiry", "expires", "expiration date", "best before", "use by"),
                *("exp date", "expiration", "best before date", "use by date", "bbd"),
                *("caducidad", "fecha de caducidad", "vencimiento", "fecha de vencimiento"),
            ),
            added=True,
        ),
    ),
    key=(*STOCK.key, "expiry_date"),
)

ORDERS_AND_TRANSFERS = replace(
    OPEN_ORDERS.with_columns(
        replace(SUPPLIER, about="Whom it was ordered from.", added=True),
        Column(
            "origin",
            "id",
            "For a transfer on its way, the location that it has left.",
            added=True,
            refers_to="location",
        ),
    ),
    key=(*OPEN_ORDERS.key, "origin"),
)

CUSTOMER_ORDERS = Table(
    "customer_orders",
    "snapshot",
    "What customers have ordered and not yet received. Only a header means that none are open.",
    (
        EXPORT_DATE,
        LOCATION,
        SKU,
        replace(
            UNITS,
            about="Units still to send.",
            checks=(NOT_NEGATIVE,),
            aliases=("open qty", "open quantity", "outstanding", "remaining"),
        ),
        Column("due_date", "date", "The day it must leave.", required=True, aliases=("ship date",)),
        Column("order_id", "id", "The order's number."),
    ),
    key=(*LINE_AND_DATE, "due_date", "order_id"),
    located=True,
    aliases=("open sales orders", "backorders", "back orders", "pedidos de clientes"),
    added=True,
)

RECEIPTS = Table(
    "receipts",
    "history",
    "Past deliveries, from which suppliers' real lead times are learnt.",
    (
        replace(DATE, about="The day it was received.", aliases=("received on", "receipt date")),
        replace(LOCATION, about="Where it was received."),
        SKU,
        Column("order_date", "date", "The day it was ordered.", required=True),
        replace(SUPPLIER, about="Who delivered it. Blank: the SKU's main supplier."),
        replace(UNITS, required=False),
    ),
    key=(*LINE_AND_DATE, "order_date", "supplier"),
    aliases=("goods receipts",),
    added=True,
)

KITS = Table(
    "kits",
    "reference",
    "Products that are made up of others when they are sold. Only the components are ordered.",
    (
        Column("kit", "id", "The kit's SKU.", required=True, aliases=("kit sku", "parent sku")),
        replace(
            SKU,
            about="A component, which may be a kit itself.",
            aliases=("component", "component sku"),
        ),
        Column("units", "number", "How many go in one kit.", required=True, checks=(POSITIVE,)),
    ),
    key=("kit", "sku"),
    added=True,
)

LANES = Table(
    "lanes",
    "reference",
    "Where a surplus may move. Each row is one direction.",
    (
        Column("origin", "id", "The location that sends.", required=True, aliases=("from",)),
        Column("destination", "id", "The location that receives.", required=True, aliases=("to",)),
        replace(TRANSFER_DAYS, aliases=(*TRANSFER_DAYS.aliases, "days")),
        Column("unit_cost", "number", "What it costs to move one unit.", checks=AMOUNT, default=0),
    ),
    key=("origin", "destination"),
    added=True,
)
