"""Fetch from databases and remote folders, and land the data as files in `extracts/<source>/`."""
