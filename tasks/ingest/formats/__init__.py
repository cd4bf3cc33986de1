"""From a file's bytes to a grid of text cells, whatever its format.

Each format has a module, and `detect.py` chooses among them.
"""
