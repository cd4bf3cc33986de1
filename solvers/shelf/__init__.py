"""Which products to list, with how many facings, and where."""
