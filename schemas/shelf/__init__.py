"""The shelf plan's tables and settings."""
