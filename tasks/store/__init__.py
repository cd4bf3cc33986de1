"""The DuckDB store: all that was ingested and published."""
