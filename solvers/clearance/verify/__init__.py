"""Rechecks a plan against the input tables, in code that shares nothing with the models.

`plan` is the entry point. Each `check_*` function yields a sentence for every rule broken.
"""
