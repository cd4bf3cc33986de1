"""The tables that hold the terms of suppliers and trucks."""

from dataclasses import replace

import pandera.polars as pa

from schemas.checks import AMOUNT, NOT_NEGATIVE, POSITIVE, WHOLE, at_most
from schemas.purchase.settings import MAX_DAYS
from schemas.shared_tables import LOCATION, SKU
from schemas.table import Column, Table

DAYS = (NOT_NEGATIVE, at_most(MAX_DAYS))
SUPPLIER = Column("supplier", "text", "Who supplies it.")
LEAD_TIME = Column(
    "lead_time_days", "number", "Calendar days from order to arrival.", checks=(*DAYS, WHOLE)
)
MIN_ORDER_UNITS = Column("min_order_units", "number", "The smallest order.", checks=(NOT_NEGATIVE,))
ORDER_MULTIPLE = Column(
    "order_multiple",
    "number",
    "Orders are multiples of this many units, such as a case. It may be a fraction.",
    checks=(POSITIVE,),
    aliases=("case pack", "order multiples"),
)
_NAMED_SUPPLIER = replace(SUPPLIER, about="The supplier's name or code.", required=True)
_ANY_LOCATION = replace(LOCATION, about="The location that the row is for. Blank: all.")

SUPPLIERS = Table(
    "suppliers",
    "reference",
    "Each supplier's terms. An order is that of one location and day.",
    (
        _NAMED_SUPPLIER,
        _ANY_LOCATION,
        LEAD_TIME,
        Column(
            "lead_time_sd_days",
            "number",
            "The standard deviation of the lead time. It adds safety stock.",
            checks=(NOT_NEGATIVE, at_most(90)),
        ),
        Column(
            "order_every_days",
            "number",
            "Calendar days from one order to the next.",
            checks=(POSITIVE, at_most(366), WHOLE),
        ),
        Column("next_order_date", "date", "Any ordering day of that cycle, past or future."),
        Column("min_order_value", "number", "The least that an order may cost.", checks=AMOUNT),
        Column("order_cost", "number", "Freight and handling for each order.", checks=AMOUNT),
        Column(
            "free_freight_above", "number", "From this value there is no order cost.", checks=AMOUNT
        ),
    ),
    key=("supplier", "location"),
    added=True,
)

SUPPLIER_ITEMS = Table(
    "supplier_items",
    "reference",
    "Who sells each SKU, and at what price for each quantity and date.",
    (
        SKU,
        _NAMED_SUPPLIER,
        Column("unit_cost", "number", "What one unit costs.", required=True, checks=AMOUNT),
        _ANY_LOCATION,
        Column(
            "from_units",
            "number",
            "From this quantity, the price is for all units of the order line.",
            checks=(NOT_NEGATIVE,),
            default=0,
        ),
        Column("valid_from", "date", "The first order date with this price."),
        Column("valid_to", "date", "The last order date with this price."),
        LEAD_TIME,
        ORDER_MULTIPLE,
        MIN_ORDER_UNITS,
        Column("supplier_sku", "text", "The supplier's own code for it."),
    ),
    key=("sku", "supplier", "location", "from_units", "valid_from", "valid_to"),
    added=True,
)

SUPPLIER_CLOSURES = Table(
    "supplier_closures",
    "reference",
    "Days on which a supplier takes no orders.",
    (
        _NAMED_SUPPLIER,
        Column("start_date", "date", "The first such day.", required=True),
        Column("end_date", "date", "The last such day.", required=True),
    ),
    key=("supplier", "start_date", "end_date"),
    added=True,
)

TRUCKS = Table(
    "trucks",
    "reference",
    "What can arrive at a location in one period. Every limit that is given holds.",
    (
        Column("truck_group", "id", "The products that it carries.", required=True),
        _ANY_LOCATION,
        Column("max_units", "number", "The units that it takes.", checks=(NOT_NEGATIVE,)),
        Column("max_pallets", "number", "Its pallet places.", checks=(NOT_NEGATIVE,)),
        Column("max_weight_kg", "number", "The weight that it takes.", checks=(NOT_NEGATIVE,)),
        Column("max_volume_m3", "number", "The volume that it takes.", checks=(NOT_NEGATIVE,)),
        Column(
            "min_fill",
            "number",
            "It is sent only if this share of one of its limits is used.",
            checks=(pa.Check.in_range(0, 1, error="from 0 to 1, such as 0.8"),),
        ),
    ),
    key=("truck_group", "location"),
    added=True,
)
