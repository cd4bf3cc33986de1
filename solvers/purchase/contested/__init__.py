"""Planning lines that compete for a limit: relax, round period by period, exchange, bound."""
