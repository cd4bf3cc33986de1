"""The alliances plan: which retailers buy which products together, and how often.

A *line* is one member's demand for one product. Lines ordered equally often form an *alliance*, and
share the supplier's order cost. An alliance's lines of one product form a *group*, whose joint lot
may earn a discount. A *plan* is each line's frequency, in orders a year.

`solve` is the entry point. It runs the `heuristic`, and then the SCIP `model` where that can
finish. `bill` divides the cost among the members, and `verify` rechecks it.
"""
