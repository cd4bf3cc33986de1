"""Each plan's own declaration (`plan.py`), steps, checks, workbook and report."""
