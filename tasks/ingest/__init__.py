"""The one reader, for all plans: from the files in `extracts/` to typed rows, staged in Parquet.

A file goes through `formats` (bytes to cells), `layout` (cells to rows), `meaning` (rows to our
tables) and `values` (text to numbers and dates).
"""
