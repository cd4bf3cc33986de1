"""Turns the stores' raw sales and stock into weekly sales, exposure and prices by article."""
