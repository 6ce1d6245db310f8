"""The owner's report: a page, and a workbook of the same tables."""
