"""Which lines to buy together, and how often."""
