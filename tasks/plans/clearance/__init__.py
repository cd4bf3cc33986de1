"""The clearance plan's steps, workbook and report."""
