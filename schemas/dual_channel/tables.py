"""The tables that the dual-channel plan reads. In the shared ones, the location is the channel."""

from dataclasses import replace

from schemas.checks import AMOUNT, LARGEST_FIGURE, NOT_NEGATIVE, POSITIVE, at_most, matches
from schemas.shared_tables import (
    CLOSED,
    HL_PER_UNIT,
    LOCATION,
    OPEN_ORDERS,
    SALES,
    SKU,
    STOCK,
    STOCKOUTS,
)
from schemas.table import Column, Table

CHANNELS = ("store", "online")

_DAYS = (NOT_NEGATIVE, at_most(730))

CHANNEL_ITEMS = Table(
    "channel_items",
    "reference",
    "Each item's costs and demand, in the reserve (store) and in the picking area (online).",
    (
        SKU,
        Column(
            "channel",
            "id",
            "The area that the row is about.",
            required=True,
            checks=(matches("|".join(CHANNELS), "store or online"),),
            aliases=("canal",),
        ),
        Column("order_cost", "number", "Of ordering or moving it.", required=True, checks=AMOUNT),
        Column(
            "holding_cost",
            "number",
            "Of holding a unit for a year.",
            required=True,
            checks=(POSITIVE, at_most(LARGEST_FIGURE)),
        ),
        Column("shortage_cost", "number", "Of each unit short.", required=True, checks=AMOUNT),
        Column("annual_demand", "number", "Units a year. Blank: from sales.", checks=AMOUNT),
        Column(
            "demand_sd",
            "number",
            "The standard deviation of a year's demand. Blank: from sales.",
            checks=AMOUNT,
        ),
        Column("lead_time_days", "number", "Calendar days from order to arrival.", checks=_DAYS),
        Column("lead_time_sd_days", "number", "Its standard deviation. Online only.", checks=_DAYS),
        Column(
            "lead_time_demand",
            "number",
            "Mean demand in the lead time, in place of the lead time. Online only.",
            checks=AMOUNT,
        ),
        Column(
            "lead_time_demand_sd",
            "number",
            "Its standard deviation, in place of the other two. Online only.",
            checks=AMOUNT,
        ),
    ),
    key=("sku", "channel"),
    required=True,
)

LOCATIONS = Table(
    "locations",
    "reference",
    "Marks a location that has sales or old stock, and no stock to export now.",
    (replace(LOCATION, about="Its name.", required=True), CLOSED),
    key=("location",),
)

PRODUCTS = Table(
    "products", "reference", "Sizes, for sales in hectolitres.", (SKU, HL_PER_UNIT), key=("sku",)
)

TABLES = (
    CHANNEL_ITEMS,
    replace(SALES, required=False),
    replace(STOCK, required=False),
    OPEN_ORDERS,
    STOCKOUTS,
    LOCATIONS,
    PRODUCTS,
)
