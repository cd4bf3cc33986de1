"""The columns and tables that several plans read."""

from dataclasses import replace

from schemas.checks import NOT_NEGATIVE
from schemas.table import Column, Table

ONLY_LOCATION = "main"

SKU = Column("sku", "id", "The product's code.", required=True)
LOCATION = Column("location", "id", "The depot or store. Leave the column out if there is one.")
DATE = Column("date", "date", "The day, or the first day of the week.", required=True)
UNITS = Column("units", "number", "How many.", required=True, adds_up=True)
EXPORT_DATE = Column("date", "date", "The day of the export.")
CLOSED = Column("closed", "flag", "Yes if it is no longer planned.", default=False)
HL_PER_UNIT = Column("hl_per_unit", "number", "Hectolitres in one unit.", checks=(NOT_NEGATIVE,))
LINE_AND_DATE = ("date", "location", "sku")

SALES = Table(
    "sales",
    "history",
    "What was sold. Returns are negative.",
    (
        DATE,
        LOCATION,
        SKU,
        replace(UNITS, about="Units sold.", required=False),
        Column("hectolitres", "number", "Volume sold, in place of units.", adds_up=True),
    ),
    key=LINE_AND_DATE,
    required=True,
    one_of=("units", "hectolitres"),
    located=True,
)

STOCK = Table(
    "stock",
    "snapshot",
    "What is on hand. Lots and bins add up.",
    (EXPORT_DATE, LOCATION, SKU, replace(UNITS, about="Units on hand.")),
    key=LINE_AND_DATE,
    required=True,
    located=True,
)

OPEN_ORDERS = Table(
    "open_orders",
    "snapshot",
    "What is ordered and has not arrived. A file with only a header means that none are open.",
    (
        EXPORT_DATE,
        LOCATION,
        SKU,
        replace(UNITS, about="Units still to come.", checks=(NOT_NEGATIVE,)),
        Column(
            "due_date",
            "date",
            "The day it arrives. Without it, `order_date` plus the lead time.",
            required=True,
            or_else="order_date",
        ),
        Column("order_id", "id", "The order's number, used in warnings."),
        Column("order_date", "date", "The day it was placed."),
    ),
    key=(*LINE_AND_DATE, "due_date", "order_id", "order_date"),
    located=True,
)

STOCKOUTS = Table(
    "stockouts",
    "history",
    "Periods in which a product could not be sold.",
    (DATE, LOCATION, SKU),
    key=LINE_AND_DATE,
    located=True,
)
