"""Write a plan's CSV files, summary and workbook."""
