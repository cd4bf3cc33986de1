"""The tables from which the lift of promotions is learnt."""

from dataclasses import replace

from schemas.checks import AMOUNT, POSITIVE, at_most
from schemas.shared_tables import SALES, SKU
from schemas.table import Column, Table

PRICED_SALES = replace(SALES, by_month=True).with_columns(
    Column("price", "number", "What one unit sold for. Only promotions use it.", lenient=True)
)

PROMOTIONS = Table(
    "promotions",
    "reference",
    "Past and planned promotions. Rows of different kinds may overlap.",
    (
        SKU,
        Column("location", "id", "Where it runs. Blank: everywhere."),
        Column("start_date", "date", "Its first day.", required=True),
        Column("end_date", "date", "Its last day.", required=True),
        Column("kind", "text", "Such as leaflet or display. Each kind has its own effect."),
        Column("price", "number", "What one unit sells for meanwhile.", checks=AMOUNT),
        Column(
            "uplift",
            "number",
            "Your own factor on demand, in place of the learnt one: 2 doubles it.",
            checks=(POSITIVE, at_most(100)),
        ),
        Column("announced", "date", "The day from which it is known. Blank: always."),
    ),
    key=("sku", "location", "start_date", "end_date", "kind"),
    aliases=("promos", "promociones"),
    added=True,
)
