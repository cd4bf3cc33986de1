"""The clearance sample: a fashion chain three weeks before its sale.

Its demand must be estimated from sales and weekly stock, which a `chain` generates by trading in a
known `market`. `given_demand` is a simpler sample with a table of demand, for large sizes.
"""

from datetime import date

import polars as pl

from deployments.samples.clearance.chain import Chain
from deployments.samples.clearance.given_demand import ChainSize
from deployments.samples.clearance.market import Market, MarketAssumptions
from deployments.samples.sample import Sample

DEMO = ChainSize(countries=5, references=6, stores=30, prices=5)


def generate(day: date, size: ChainSize = DEMO, seed: int = 0) -> Sample:
    """Simulate the chain up to `day`, and return its extracts."""
    return sample_of(
        Chain(Market(size, MarketAssumptions(), seed), day, 21, snapshot_days=7, seed=seed)
    )


def sample_of(chain: Chain) -> Sample:
    """Return a simulated chain's extracts and settings, with one reference blocked in one store."""
    size, stores = chain.market.size, chain.market.stores
    reference = chain.market.tables["products"]["reference"][-1]
    blocks = pl.DataFrame({"location": stores["location"][:1], "reference": [reference]})
    return Sample(
        f"two seasons of a fashion chain with {size.stores:,} stores in {size.countries} countries",
        f"[clearance]\nstart = {chain.start}\nperiods = {size.periods}\n",
        chain.extracts() | {"blocks": blocks},
    )
