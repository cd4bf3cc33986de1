"""Hand a published order to those who act on it."""
