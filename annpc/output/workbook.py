"""Tables as an Excel workbook, with real dates and numbers. Text is only ever text."""

import io
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.worksheet import Worksheet

from annpc.output.recogniser import AUTHOR

_MOST_ROWS = 1_048_575  # that Excel takes below a header
_WIDTHS = 13, 70  # the least and the most characters of a column
_CREATED = datetime(2000, 1, 1)  # fixed, so that the same results give the same file


def to_xlsx(sheets: Mapping[str, pd.DataFrame], title: str) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"title": title, "author": AUTHOR, "created": _CREATED})
        header = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "bottom"})
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            for place, (label, column) in enumerate(table[:_MOST_ROWS].items()):
                look, width = _look_of(column)
                sheet.set_column(place, place, width)
                sheet.write_string(0, place, str(label), header)
                _write_column(sheet, place, column, book.add_format(look | {"valign": "top"}))
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, min(len(table), _MOST_ROWS), table.shape[1] - 1)
    return buffer.getvalue()


def _look_of(column: pd.Series) -> tuple[dict[str, Any], int]:
    """Return a column's format and width."""
    if column.dtype.kind == "M":
        whole_days = (column.dropna() == column.dropna().dt.floor("D")).all()
        return {"num_format": "yyyy-mm-dd" if whole_days else "yyyy-mm-dd hh:mm"}, 17
    if column.dtype.kind in "fiu":
        return {"num_format": "#,##0.00" if column.dtype.kind == "f" else "#,##0"}, _WIDTHS[0]
    longest = max((len(str(value)) for value in column), default=0)
    return {"text_wrap": longest > _WIDTHS[1]}, int(np.clip(longest + 2, *_WIDTHS))


def _as_text(value: object) -> str:
    """XlsxWriter takes text between these tags for its own markup."""
    text = str(value)
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text


def _write_column(sheet: Worksheet, place: int, column: pd.Series, look: Any) -> None:
    if column.dtype.kind == "M":
        write, column = sheet.write_datetime, column.dt.tz_localize(None)
    elif column.dtype.kind in "fiu":
        write, column = sheet.write_number, column.where(np.isfinite(column))
    elif column.dtype.kind == "b":
        write = sheet.write_boolean
    else:
        write, column = sheet.write_string, column.map(_as_text, na_action="ignore")
    for row, (value, blank) in enumerate(zip(column.tolist(), column.isna(), strict=True), start=1):
        if not blank:
            write(row, place, value, look)
