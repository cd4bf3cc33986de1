"""The shelf plan's report."""
