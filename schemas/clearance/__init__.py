"""The tables and settings of the clearance plan."""
