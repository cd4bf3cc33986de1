"""Each plan's own steps, checks, workbook and report."""
