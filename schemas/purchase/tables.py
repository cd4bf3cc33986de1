"""The tables that the purchase plan reads."""

from dataclasses import replace

from schemas.checks import AMOUNT, NOT_NEGATIVE, POSITIVE, SHARE, WHOLE, at_most, matches
from schemas.purchase.promotions import PRICED_SALES, PROMOTIONS
from schemas.purchase.stock_and_demand import (
    CUSTOMER_ORDERS,
    KITS,
    LANES,
    ORDERS_AND_TRANSFERS,
    RECEIPTS,
    STOCK_IN_LOTS,
    TRANSFER_DAYS,
)
from schemas.purchase.terms import (
    DAYS,
    LEAD_TIME,
    MIN_ORDER_UNITS,
    ORDER_MULTIPLE,
    SUPPLIER,
    SUPPLIER_CLOSURES,
    SUPPLIER_ITEMS,
    SUPPLIERS,
    TRUCKS,
)
from schemas.shared_tables import (
    CLOSED,
    DATE,
    HL_PER_UNIT,
    LINE_AND_DATE,
    LOCATION,
    SKU,
    STOCKOUTS,
    UNITS,
)
from schemas.table import Column, Table
from schemas.weekdays import WEEKDAY_LIST

_ABC = Column("abc", "id", "The sales class.", checks=(matches("[abc]", "A, B or C"),))
_CATEGORY = Column("category", "text", "The product's category.")
_PRIORITY = Column(
    "priority",
    "number",
    "The weight of its lost sales and shortfall.",
    checks=(POSITIVE, at_most(10**6)),
)


def _link(name: str, refers_to: str, about: str) -> Column:
    return Column(name, "id", about, added=True, refers_to=refers_to)


PRODUCTS = Table(
    "products",
    "reference",
    "What can be ordered. Without it, every SKU sold is planned in single units.",
    (
        SKU,
        Column("name", "text", "The product's name."),
        _CATEGORY,
        SUPPLIER,
        Column(
            "units_per_pallet",
            "number",
            "The units on a pallet. Orders are whole pallets, unless there is an order_multiple.",
            checks=(POSITIVE, WHOLE),
        ),
        Column("truck_group", "id", "The truck that carries it."),
        _ABC,
        Column("unit_cost", "number", "What one unit costs.", checks=AMOUNT),
        LEAD_TIME,
        MIN_ORDER_UNITS,
        HL_PER_UNIT,
        replace(_PRIORITY, default=1),
        Column("shelf_life_days", "number", "Days it can be sold for.", checks=(POSITIVE,)),
        Column("discontinued", "flag", "Yes if it must not be ordered.", default=False),
        replace(ORDER_MULTIPLE, added=True),
        Column("weight_kg", "number", "The weight of one unit.", checks=AMOUNT, added=True),
        Column("volume_m3", "number", "The volume of one unit.", checks=AMOUNT, added=True),
        Column("price", "number", "What one unit sells for.", checks=AMOUNT, added=True),
        _link("replaced_by", "sku", "The SKU that takes over its sales and stock."),
        _link("like", "sku", "The SKU whose history a new one borrows."),
        Column(
            "transfer_multiple",
            "number",
            "Transfers are multiples of this many units. Blank: as it is ordered.",
            checks=(POSITIVE,),
            added=True,
        ),
    ),
    key=("sku",),
)

DEMAND = Table(
    "demand",
    "reference",
    "Your own forecast. It replaces the estimate for its lines.",
    (
        Column("date", "date", "The period forecast. Blank: every period."),
        LOCATION,
        SKU,
        Column("units", "number", "Units per period.", required=True, checks=(NOT_NEGATIVE,)),
    ),
    key=LINE_AND_DATE,
    located=True,
)

LOCATIONS = Table(
    "locations",
    "reference",
    "What is special about a depot.",
    (
        replace(LOCATION, about="The depot.", required=True),
        Column("capacity_pallets", "number", "Pallets it can hold.", checks=(NOT_NEGATIVE,)),
        CLOSED,
        _link("supplied_by", "location", "The location that sends it all its goods."),
        replace(TRANSFER_DAYS, added=True),
        _link("like", "location", "The location whose history a new one borrows."),
    ),
    key=("location",),
)

RULE_SELECTORS = ("sku", "supplier", "category", "abc", "location")
"""From the most specific to the least."""

RULES = Table(
    "rules",
    "reference",
    "Settings for some lines only. For each setting, the most specific row that gives it wins.",
    (
        replace(SKU, required=False),
        SUPPLIER,
        _CATEGORY,
        _ABC,
        replace(LOCATION, about="The depot."),
        LEAD_TIME,
        Column(
            "order_weekdays",
            "text",
            "Days on which it is ordered, such as `mon thu`.",
            checks=(matches(WEEKDAY_LIST, "days of the week, such as 'mon thu'"),),
        ),
        Column("cover_days", "number", "Open days of demand to hold.", checks=DAYS),
        Column("max_cover_days", "number", "The most days of demand to hold.", checks=DAYS),
        Column("service_level", "number", "The share of units to serve.", checks=(SHARE,)),
        Column("holding_cost", "number", "Per unit and period.", checks=AMOUNT),
        Column("shortage_cost", "number", "Per unit lost.", checks=AMOUNT),
        Column(
            "min_stock",
            "number",
            "The fewest units to hold, such as a display. It is a floor under the target.",
            checks=AMOUNT,
            added=True,
        ),
        Column("stocked", "flag", "No if it is bought only for customers' orders.", added=True),
        replace(_PRIORITY, added=True),
    ),
    key=RULE_SELECTORS,
)

PURCHASES = Table(
    "purchases",
    "history",
    "What was really ordered.",
    (replace(DATE, about="The day it was ordered."), LOCATION, SKU, UNITS),
    key=LINE_AND_DATE,
    located=True,
)

OVERRIDES = Table(
    "overrides",
    "reference",
    "Quantities that the planner fixes. The rest of the order fits around them.",
    (
        replace(DATE, about="The day of the order."),
        LOCATION,
        SKU,
        Column("pallets", "number", "Pallets to order.", checks=(NOT_NEGATIVE, WHOLE)),
        Column("note", "text", "Why. It is shown with the order."),
        Column(
            "units",
            "number",
            "Units to order, where pallets is blank.",
            checks=(NOT_NEGATIVE,),
            added=True,
        ),
        replace(
            SUPPLIER,
            about="Whom to order from. Blank: its main supplier, and no other.",
            added=True,
        ),
    ),
    key=(*LINE_AND_DATE, "supplier"),
    one_of=("pallets", "units"),
    located=True,
)

TABLES = (
    PRODUCTS,
    PRICED_SALES,
    STOCK_IN_LOTS,
    ORDERS_AND_TRANSFERS,
    STOCKOUTS,
    DEMAND,
    LOCATIONS,
    RULES,
    PURCHASES,
    OVERRIDES,
    SUPPLIERS,
    SUPPLIER_ITEMS,
    SUPPLIER_CLOSURES,
    TRUCKS,
    CUSTOMER_ORDERS,
    RECEIPTS,
    KITS,
    LANES,
    PROMOTIONS,
)
