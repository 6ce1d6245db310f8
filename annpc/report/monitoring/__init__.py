"""The owner's report of `annpc monitor`: a page, and a workbook with the same tables in full."""
