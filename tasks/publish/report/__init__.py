"""One self-contained `report.html` that works offline, with the same look for every plan.

A plan's template extends `base.html` and fills it with the macros of `parts.html`.
"""

from tasks.publish.report.chart import Chart, Series
from tasks.publish.report.page import Report, write_report
from tasks.publish.report.table import Table

__all__ = ["Chart", "Report", "Series", "Table", "write_report"]
