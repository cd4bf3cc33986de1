"""A fashion chain three weeks before its sale, with nothing but its sales and weekly stock."""

from datetime import date

import polars as pl

from deployments.samples.clearance_chain import Chain
from deployments.samples.clearance_given import ChainSize
from deployments.samples.clearance_market import Habits, Market
from deployments.samples.sample import Sample

DEMO = ChainSize(countries=5, references=6, stores=30, prices=5)


def generate(day: date, size: ChainSize = DEMO, seed: int = 0) -> Sample:
    return sample_of(Chain(Market(size, Habits(), seed), day, 21, snapshot_days=7, seed=seed))


def sample_of(chain: Chain) -> Sample:
    size, stores = chain.market.size, chain.market.stores
    reference = chain.market.tables["products"]["reference"][-1]
    blocks = pl.DataFrame({"location": stores["location"][:1], "reference": [reference]})
    return Sample(
        f"two seasons of a fashion chain with {size.stores:,} stores in {size.countries} countries",
        f"[clearance]\nstart = {chain.start}\nperiods = {size.periods}\n",
        chain.extracts() | {"blocks": blocks},
    )
