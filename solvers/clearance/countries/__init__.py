"""Model I: the units that each country gets of each cluster, and its markdowns.

`plan` is the entry point. `build` makes the `problem`, and `model` states it as a mixed-integer
programme. `solve` runs the fast method in `lagrangian`, with `scip_search` to close any gap.
"""
