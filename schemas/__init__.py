"""The vocabulary: tables, settings and errors."""
