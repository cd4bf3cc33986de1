"""The tables that the alliances plan reads."""

from schemas.checks import AMOUNT, NOT_NEGATIVE, WHOLE, at_most
from schemas.shared_tables import SKU
from schemas.table import Column, Table


def _amount(name: str, about: str, *aliases: str) -> Column:
    return Column(name, "number", about, required=True, checks=AMOUNT, aliases=aliases)


SUPPLIER_PRICES = Table(
    "supplier_prices",
    "reference",
    "The supplier's price list.",
    (
        SKU,
        _amount("price", "The list price of a unit.", "list price"),
        _amount("min_price", "No discount goes below this.", "minimum price", "precio minimo"),
        _amount("discount_from", "A lot larger than this is discounted.", "descuento desde"),
    ),
    key=("sku",),
    required=True,
)

MEMBER_DEMAND = Table(
    "member_demand",
    "reference",
    "What each member buys in a year. A row is a line.",
    (
        Column(
            "member",
            "id",
            "The retailer.",
            required=True,
            aliases=("retailer", "minorista", "socio"),
        ),
        SKU,
        _amount("annual_demand", "Units a year.", "yearly demand", "demanda anual"),
        _amount("order_cost", "What each order of it costs the member.", "costo de ordenar"),
        _amount("holding_cost", "Of holding a unit for a year.", "costo de mantener"),
        Column(
            "instalments",
            "number",
            "How many the member pays in.",
            checks=(NOT_NEGATIVE, WHOLE, at_most(1000)),
            default=0,
            aliases=("installments", "cuotas"),
        ),
    ),
    key=("member", "sku"),
    required=True,
)

TABLES = (SUPPLIER_PRICES, MEMBER_DEMAND)
