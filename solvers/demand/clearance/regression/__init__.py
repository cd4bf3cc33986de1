"""The two-stage regression of weekly sales on age, season, missing sizes and price."""
