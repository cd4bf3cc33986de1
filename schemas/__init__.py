"""The input tables, settings and errors that every other layer uses.

A plan's columns are declared in `<plan>/tables.py` and its settings in `<plan>/settings.py`.
Those that several plans share are in `shared_tables.py` and `settings.py`.
"""
