"""Merge the rows of new files into the stored ones, and take them out again."""
