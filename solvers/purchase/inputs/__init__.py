"""From checked tables to the purchase problem."""
