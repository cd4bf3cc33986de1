"""From the files in `extracts/` to staged rows."""
