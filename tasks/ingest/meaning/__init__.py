"""Which of our tables a file holds, and which of its rows and columns count.

`names` finds the table, `profile` a known system's settings, and `mapping` the columns. `rows` then
reads the rows: it applies the `rules` (`where`, `compute`, `fill_down`) and asks `suspicion` about
what is left. `proposal` suggests settings for a file that could not be read.
"""
