"""Between the alliances plan's tables and its solver."""
