"""Reach other systems: their secrets, their drivers and their remote folders."""
