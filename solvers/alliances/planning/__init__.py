"""Turns the alliances plan's input tables into a problem, and its solution into tables."""
