"""Estimates clearance demand at each ladder price from the history of sales and stock.

Start at `estimate`. `observed` measures weekly sales per day on display, and `regression` fits
price, age and assortment effects to them. docs/clearance-demand.md describes the method and its
source, to which equation numbers such as A.7 refer.

A *reference* is a product in all its sizes, an *article* is a reference in one country, and a
*segment* is a product group in one country.
"""
