"""The input tables, settings and errors that every other layer uses."""
