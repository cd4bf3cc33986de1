"""The steps of the purchase plan, and its published files."""
