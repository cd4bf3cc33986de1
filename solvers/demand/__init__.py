"""Estimates of demand from the history of sales."""
