"""Opens the sheets of an xlsx or xls workbook as `Table`s of text.

Cells are given as the spreadsheet displays them: a stored 0.12 in percent format is 12%, and a stored time that is
a few seconds off the minute is on the minute.
"""

import io
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from annpc.errors import AnnpcError, quoted, suggest
from annpc.scada.formats.encoding import UnusableFile
from annpc.scada.formats.header_row import IsColumnName, find_header, is_comment
from annpc.scada.formats.table import HEAD_ROWS, Table, sampled_rows
from annpc.scada.formats.xlsx import percent_columns

#: How far times may be off the minute and still be rounded to it. Times that were filled down by adding 0.00694444
#: days, for 10 minutes, drift by less than this in a year.
MAX_TIME_DRIFT = pd.Timedelta(seconds=25)
#: Times that are no further apart than this are not rounded, since two could land on the same minute.
MIN_STEP_FOR_ROUNDING = 2 * MAX_TIME_DRIFT
#: Decimals kept in a percentage. Rounding removes the floating-point error of multiplying by 100.
PERCENT_DECIMALS = 10

SheetRows = Sequence[Sequence[Any]]


def read_sheets(source: str, content: bytes, is_name: IsColumnName, chosen_sheet: str | None) -> Iterator[Table]:
    """Yield a table for the chosen sheet, or else for each visible sheet that holds one. Raise if no sheet does."""
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if chosen_sheet is not None and chosen_sheet not in workbook.sheet_names:
            raise AnnpcError(f'{source} has no sheet "{chosen_sheet}". {suggest(chosen_sheet, workbook.sheet_names)}')
        visible = [sheet.name for sheet in workbook.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        sheet_names = [chosen_sheet] if chosen_sheet else visible or workbook.sheet_names
        sheets = {name: workbook.get_sheet_by_name(name) for name in sheet_names}
        rows_by_sheet = {name: sheet.to_python() for name, sheet in sheets.items()}
    except CalamineError as error:
        raise AnnpcError(f"{source} cannot be read as a workbook ({error}). Save it again as CSV.") from None

    has_several_sheets = len(sheets) > 1
    hidden = [] if chosen_sheet else [name for name in workbook.sheet_names if name not in sheets]
    failures = []
    for name, rows in rows_by_sheet.items():
        _, first_column = sheets[name].start or (0, 0)  # `rows` lacks any empty columns on the left
        in_percent = {column - first_column for column in percent_columns(content, name)}
        try:
            table = _sheet_table(f"{source}/{name}" if has_several_sheets else source, rows, is_name, in_percent)
        except UnusableFile as error:
            failures.append(error)
            continue
        table.sheet = name if has_several_sheets else None
        if hidden:
            table.notes.append(f"Hidden sheets are passed over: {quoted(hidden)}. --set read.sheet=NAME reads one.")
        yield table
    if len(failures) == len(sheets) and hidden:
        raise UnusableFile(
            f"{failures[0]} Its hidden sheets, {quoted(hidden)}, are passed over unless read.sheet names one."
        )
    if len(failures) == len(sheets):
        raise failures[0]


def _sheet_table(source: str, rows: SheetRows, is_name: IsColumnName, in_percent: Collection[int]) -> Table:
    head = [list(map(_cell_text, row)) for row in rows[:HEAD_ROWS]]
    header = find_header(head, is_name, source)
    data_rows = [row for row in rows[header.first_data_row :] if not is_comment([str(row[0])])]
    sample = [data_rows[position] for position in sampled_rows(len(data_rows))]
    return Table(
        source=source,
        names=header.names,
        load=partial(_load_columns, data_rows, in_percent),
        load_sample=partial(_load_columns, sample, in_percent),
        below=header.below,
        above=header.above,
        preamble=header.preamble,
    )


def _load_columns(rows: SheetRows, in_percent: Collection[int], columns: Sequence[int]) -> list[pa.ChunkedArray]:
    loaded = []
    for column in columns:
        cells = [row[column] for row in rows]
        if column in in_percent:
            text = [_percent_text(cell) for cell in cells]
        else:
            text = [_cell_text(cell) for cell in _round_drifting_times(cells)]
        loaded.append(pa.chunked_array([text], pa.string()))
    return loaded


def _round_drifting_times(cells: list[Any]) -> list[Any]:
    """Round a column's times to the minute, if all are within `MAX_TIME_DRIFT` of one. Other cells stay as they are."""
    times_by_row = {row: cell for row, cell in enumerate(cells) if isinstance(cell, datetime)}
    times = pd.Series(times_by_row, dtype="datetime64[us]")
    if len(times) < 2 or times.diff().abs().median() <= MIN_STEP_FOR_ROUNDING:
        return cells
    rounded = times.dt.round("min")
    largest_drift = (times - rounded).abs().max()
    if not pd.Timedelta(0) < largest_drift < MAX_TIME_DRIFT:
        return cells
    rounded_by_row = dict(rounded.items())
    return [rounded_by_row.get(row, cell) for row, cell in enumerate(cells)]


def _percent_text(cell: Any) -> str:
    if type(cell) not in (float, int):  # not isinstance, which would take True for a number
        return _cell_text(cell)
    return _cell_text(round(100.0 * cell, PERCENT_DECIMALS)) + "%"


def _cell_text(cell: Any) -> str:
    """Return a cell as text. 1.234 becomes 1.2340, so that its point cannot be read as a thousands separator."""
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    has_three_decimals = text[-4:-3] == "."
    return text + "0" if has_three_decimals else text
