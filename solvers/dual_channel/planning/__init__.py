"""Turns the dual-channel plan's input tables into items, and their policies into orders."""
