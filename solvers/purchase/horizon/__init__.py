"""The model of record: all periods of a small problem, solved together in SCIP."""
