"""From checked tables to the purchase problem, and from its result to what is published."""
