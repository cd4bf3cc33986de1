"""The tables and settings of the dual-channel plan."""
