"""What to order from the supplier today."""
