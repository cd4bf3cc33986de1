"""Model II: which references go to which stores, one cluster at a time.

`plan` is the entry point. `build` makes the `problem` with its `targets` and `caps`. `flow` solves
it fast, `model` solves it in SCIP, and `legs` turns the answer into shipments.
"""
