"""Writes a plan's CSV files, summary and workbook.

`write` is the entry point. `workbook` orders a plan's sheets, `sheet` formats one of them, and
`book` wraps XlsxWriter. `columns` holds the formatting that the HTML report shares.
"""
