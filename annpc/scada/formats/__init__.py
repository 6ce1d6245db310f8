"""Opens text, workbook, Parquet and compressed files as tables of raw cells.

This package knows file formats only. `annpc.scada.columns` decides which signal a column holds.
"""
