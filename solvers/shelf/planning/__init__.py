"""Between the shelf plan's tables and its solver."""
