"""Estimates of demand from the history of sales.

`observe` turns sales rows into a `DemandHistory`. `recent_average` and `auto` are the two ways to
forecast from it. `clearance` estimates demand as a function of price, for markdowns.
"""
