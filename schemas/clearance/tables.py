"""The tables that the clearance plan reads."""

from dataclasses import replace

from schemas.checks import AMOUNT, LARGEST_FIGURE, NOT_NEGATIVE, POSITIVE, WHOLE, at_most, matches
from schemas.shared_tables import CLOSED, HL_PER_UNIT, LOCATION, OPEN_ORDERS, SALES, SKU, STOCK
from schemas.table import Column, Table

CLUSTER_KEY = ("group", "cluster")
COUNTRY_KEY = ("country", *CLUSTER_KEY)

_PRICE = (POSITIVE, at_most(LARGEST_FIGURE))
_COUNTRY = Column("country", "id", "The country.", required=True)
_GROUP = Column("group", "id", "The product line.", required=True)
_CLUSTER = Column("cluster", "id", "The group's articles of one regular price.", required=True)

LOCATIONS = Table(
    "locations",
    "reference",
    "The distribution centres, warehouses and stores.",
    (
        replace(LOCATION, about="Its code.", required=True),
        Column(
            "kind",
            "id",
            "`dc` (distribution centre), `warehouse` or `store`.",
            required=True,
            checks=(matches("dc|warehouse|store", "dc, warehouse or store"),),
        ),
        replace(_COUNTRY, about="The country of a store or warehouse.", required=False),
        Column("dc", "id", "The distribution centre that serves that country."),
        Column("platform", "id", "The platform through which a store swaps stock with others."),
        Column("like", "id", "The store that a new one resembles."),
        CLOSED,
    ),
    key=("location",),
    required=True,
)

PRODUCTS = Table(
    "products",
    "reference",
    "The articles, and the cluster of each.",
    (
        SKU,
        _GROUP,
        _CLUSTER,
        Column("reference", "id", "The article of which this SKU is a size. Blank: the SKU."),
        Column("key_size", "flag", "Yes if the article is not shown without it.", default=False),
        HL_PER_UNIT,
    ),
    key=("sku",),
    required=True,
)

PRICES = Table(
    "prices",
    "reference",
    "The regular price of each cluster in each country that sells it, all in one currency.",
    (
        _COUNTRY,
        _GROUP,
        _CLUSTER,
        Column("regular_price", "number", "Before the sale.", required=True, checks=_PRICE),
    ),
    key=COUNTRY_KEY,
    required=True,
)

PRICE_LADDER = Table(
    "price_ladder",
    "reference",
    "The clearance prices that a group may take in a country.",
    (_COUNTRY, _GROUP, Column("price", "number", "One step.", required=True, checks=_PRICE)),
    key=("country", "group", "price"),
    required=True,
)

GROUPS = Table(
    "groups",
    "reference",
    "What stock is worth after the sale.",
    (
        _GROUP,
        Column("salvage_price", "number", "Per unit left.", required=True, checks=AMOUNT),
    ),
    key=("group",),
    required=True,
)

CLEARANCE_DEMAND = Table(
    "clearance_demand",
    "reference",
    "Demand in the rest of the regular season, and in the first clearance period at each price. "
    "A country's cluster without rows is estimated.",
    (
        _COUNTRY,
        _GROUP,
        _CLUSTER,
        Column(
            "season",
            "id",
            "`regular` or `clearance`.",
            required=True,
            checks=(matches("regular|clearance", "regular or clearance"),),
        ),
        Column("price", "number", "The ladder price of a clearance row.", checks=(POSITIVE,)),
        Column("units", "number", "Units wanted.", required=True, checks=AMOUNT),
    ),
    key=(*COUNTRY_KEY, "season", "price"),
)

SHIPMENT_CAPS = Table(
    "shipment_caps",
    "reference",
    "The most that a country may get of a cluster. It replaces the computed cap.",
    (
        _COUNTRY,
        _GROUP,
        _CLUSTER,
        Column("max_units", "number", "The cap.", required=True, checks=(NOT_NEGATIVE, WHOLE)),
    ),
    key=COUNTRY_KEY,
)

BLOCKS = Table(
    "blocks",
    "reference",
    "Stores and countries that must receive nothing.",
    (
        replace(LOCATION, about="A store or a country.", required=True),
        Column("reference", "id", "The article. Blank: all."),
    ),
    key=("location", "reference"),
)

TABLES = (
    LOCATIONS,
    PRODUCTS,
    STOCK,
    SALES.with_columns(
        Column("price", "number", "What one unit sold for.", checks=(NOT_NEGATIVE,))
    ),
    OPEN_ORDERS,
    PRICES,
    PRICE_LADDER,
    GROUPS,
    CLEARANCE_DEMAND,
    SHIPMENT_CAPS,
    BLOCKS,
)
