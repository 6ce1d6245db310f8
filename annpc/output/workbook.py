"""Encodes tables as an Excel workbook, with real dates and numbers. Text never becomes a formula or a link."""

import io
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from annpc.output.recogniser import AUTHOR

#: Rows. Excel's limit for a sheet, less the header.
MAX_SHEET_ROWS = 1_048_575
#: Characters. The widths of columns; longer text is wrapped.
MIN_COLUMN_WIDTH = 13
MAX_COLUMN_WIDTH = 70
DATE_COLUMN_WIDTH = 17

_CREATED = datetime(2000, 1, 1)  # fixed, so that the same results give the same file
_TEXT_PADDING = 2  # characters


def to_xlsx(sheets: Mapping[str, pd.DataFrame], title: str) -> bytes:
    """Return a workbook with a sheet for each table, each with a frozen header row and a filter."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        workbook.set_properties({"title": title, "author": AUTHOR, "created": _CREATED})
        header_format = workbook.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "bottom"})
        for name, table in sheets.items():
            _add_sheet(workbook, name, table[:MAX_SHEET_ROWS], header_format)
    return buffer.getvalue()


def _add_sheet(workbook: xlsxwriter.Workbook, name: str, table: pd.DataFrame, header_format: Format) -> None:
    sheet = workbook.add_worksheet(name)
    for index, (label, column) in enumerate(table.items()):
        style, width = _style_and_width(column)
        sheet.set_column(index, index, width)
        sheet.write_string(0, index, str(label), header_format)
        cell_format = workbook.add_format(style | {"valign": "top"})
        _write_column(sheet, index, column, cell_format)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)


def _style_and_width(column: pd.Series) -> tuple[dict[str, Any], int]:
    """Return a column's format properties, and its width in characters."""
    if column.dtype.kind == "M":
        times = column.dropna()
        whole_days = (times.dt.tz_localize(None) == times.dt.tz_localize(None).dt.floor("D")).all()
        return {"num_format": "yyyy-mm-dd" if whole_days else "yyyy-mm-dd hh:mm"}, DATE_COLUMN_WIDTH
    if column.dtype.kind in "fiu":
        return {"num_format": "#,##0.00" if column.dtype.kind == "f" else "#,##0"}, MIN_COLUMN_WIDTH
    longest = max((len(str(value)) for value in column), default=0)
    width = int(np.clip(longest + _TEXT_PADDING, MIN_COLUMN_WIDTH, MAX_COLUMN_WIDTH))
    return {"text_wrap": longest > MAX_COLUMN_WIDTH}, width


def _escape_rich_text(value: object) -> str:
    """XlsxWriter takes text between <r> and </r> for its own markup. A trailing space prevents that."""
    text = str(value)
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text


def _write_column(sheet: Worksheet, index: int, column: pd.Series, cell_format: Format) -> None:
    """Write the cells below the header. Missing and infinite values are left blank."""
    if column.dtype.kind == "M":
        write = sheet.write_datetime
        column = column.dt.tz_localize(None)
    elif column.dtype.kind in "fiu":
        write = sheet.write_number
        column = column.where(np.isfinite(column))
    elif column.dtype.kind == "b":
        write = sheet.write_boolean
    else:
        write = sheet.write_string
        column = column.map(_escape_rich_text, na_action="ignore")
    for row, (value, is_blank) in enumerate(zip(column.tolist(), column.isna(), strict=True), start=1):
        if not is_blank:
            write(row, index, value, cell_format)
