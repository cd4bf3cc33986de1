"""Pure computation: demand estimates, one package per plan, and the simulation.

Nothing here reads or writes a file. In a plan's package, `problem` says what is to be decided,
`solve` decides it, `verify` rechecks the answer in code of its own, and `planning` turns the input
tables into the problem and the answer into tables.
"""
