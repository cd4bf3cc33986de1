"""The steps of `surtido simulate`, and its files."""
