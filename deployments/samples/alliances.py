"""The alliances sample: neighbourhood grocers who buy from one wholesaler."""

from datetime import date

import numpy as np
import polars as pl

from deployments.samples.sample import Sample

_SHOP_SIZES = {
    "Corner Market": 1.6,
    "Harbour Foods": 1.2,
    "Hilltop Grocer": 0.9,
    "Old Town Deli": 0.5,
    "Riverside Store": 0.7,
    "Station Kiosk": 0.3,
}
_CASES = {  # The list price of a case, and the cases that an average shop sells in a year.
    "BEANS-400G": (14.5, 420),
    "COFFEE-250G": (62.0, 260),
    "FLOUR-1KG": (11.0, 520),
    "MILK-1L": (13.2, 1500),
    "OIL-1L": (58.0, 340),
    "PASTA-500G": (17.5, 700),
    "RICE-1KG": (19.0, 610),
    "TUNA-160G": (44.0, 300),
}
_SETTINGS = """\
closed_weekdays = ["sun"]

[alliances]
order_cost = 85
discount_per_unit = 0.01
instalment_rate = 0.01
"""


def generate(day: date) -> Sample:
    """Return the sample, which is the same for any plan date."""
    rng = np.random.default_rng(9)
    prices = [
        (sku, price, round(0.85 * price, 2), 10 * round(cases / 35))
        for sku, (price, cases) in _CASES.items()
    ]
    lines = []
    for shop, size in _SHOP_SIZES.items():
        # Small shops are short of room, and pay later.
        rent, instalments = 14 / size**0.5, 0 if size > 1 else int(rng.integers(1, 4))
        for sku, (price, cases) in _CASES.items():
            if rng.random() < 0.85:
                demand = round(cases * size * rng.lognormal(0, 0.3))
                holding = round(rent + 0.2 * price, 2)
                lines.append((shop, sku, demand, int(rng.integers(3, 12)), holding, instalments))
    price_columns = ["sku", "price", "min_price", "discount_from"]
    line_columns = ["member", "sku", "annual_demand", "order_cost", "holding_cost", "instalments"]
    return Sample(
        f"{len(_SHOP_SIZES)} grocers who buy {len(_CASES)} products from one wholesaler",
        _SETTINGS,
        {
            "supplier_prices": pl.DataFrame(prices, price_columns, orient="row"),
            "member_demand": pl.DataFrame(lines, line_columns, orient="row"),
        },
    )
