"""Transfers between locations: from a centre to those it supplies, and along lanes."""
