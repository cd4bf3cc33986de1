"""Clearance demand at prices not yet tried, from the history of sales and stock."""
