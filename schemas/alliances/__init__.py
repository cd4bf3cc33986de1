"""The tables and settings of the alliances plan."""
