"""The tables and settings of the purchase plan."""
