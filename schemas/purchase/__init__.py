"""The tables and settings of the purchase plan.

`tables.py` lists them all. Those of suppliers and trucks are declared in `terms.py`, and those of
lots, customers' orders, kits and lanes in `stock_and_demand.py`.
"""
