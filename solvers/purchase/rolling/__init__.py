"""Planning period by period: each period's order is chosen from its slots' cost curves."""
