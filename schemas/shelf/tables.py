"""The tables that the shelf plan reads."""

from dataclasses import replace

from schemas.checks import AMOUNT, LARGEST_FIGURE, NOT_NEGATIVE, POSITIVE, WHOLE, at_least, at_most
from schemas.shared_tables import HL_PER_UNIT, OPEN_ORDERS, SALES, SKU, STOCK, STOCKOUTS
from schemas.shelf.settings import MAX_FACINGS
from schemas.table import Column, Table

_NAME = Column("name", "text", "The product's name.")
_FRACTION = (NOT_NEGATIVE, at_most(1))
_FACINGS = (POSITIVE, WHOLE, at_most(MAX_FACINGS))
_DAILY_UNITS = at_most(10**6)
"""A larger figure means that a product code has slipped into the column."""

OWN_SETTINGS = {
    "space_elasticity": _FRACTION,
    "retained_share": _FRACTION,
    "service_level": _FRACTION,
    "supply_level": (POSITIVE, at_most(1)),
    "holding_rate": _FRACTION,
    "min_facings": _FACINGS,
    "max_facings": _FACINGS,
}
"""The settings that a product may override in a column, with the checks on that column."""

SHELF_PRODUCTS = Table(
    "shelf_products",
    "reference",
    "The candidates for the shelf.",
    (
        SKU,
        _NAME,
        Column("segment", "text", "Products of a segment stand in for each other.", required=True),
        Column("brand", "text", "Its brand.", required=True),
        Column("size", "text", "Its pack size.", required=True),
        Column(
            "margin",
            "number",
            "Money earned on one unit, not a percentage.",
            required=True,
            checks=(at_least(-LARGEST_FIGURE), at_most(LARGEST_FIGURE)),
        ),
        Column("unit_cost", "number", "What one unit costs.", required=True, checks=AMOUNT),
        Column(
            "base_demand",
            "number",
            "Units a day with one facing. Blank: estimated from sales.",
            checks=(NOT_NEGATIVE, _DAILY_UNITS),
        ),
        Column(
            "current_facings",
            "number",
            "Its facings today; 0 if it is not listed.",
            checks=(NOT_NEGATIVE, WHOLE, at_most(MAX_FACINGS)),
        ),
        Column(
            "units_per_facing",
            "number",
            "Units that one facing holds. Blank: supply_level × base_demand, rounded up.",
            checks=(POSITIVE, _DAILY_UNITS),
        ),
        Column("must_list", "flag", "Yes if it may not be delisted.", default=False),
        *(
            Column(name, "number", "In place of the setting.", checks=checks)
            for name, checks in OWN_SETTINGS.items()
        ),
    ),
    key=("sku",),
    required=True,
)

PRODUCTS = Table(
    "products",
    "reference",
    "Names that shelf_products lacks, and sizes for sales in hectolitres.",
    (SKU, _NAME, HL_PER_UNIT),
    key=("sku",),
)

TABLES = (
    SHELF_PRODUCTS,
    replace(SALES, required=False, about="What was sold, for products without a base_demand."),
    STOCKOUTS,
    replace(STOCK, required=False, past_only=True, about="Shows past days without stock."),
    replace(OPEN_ORDERS, about="Shows past days on which stock arrived."),
    PRODUCTS,
)
