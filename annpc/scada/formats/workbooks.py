"""Workbooks, read as they show."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any
from xml.etree import ElementTree

import pandas as pd
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from annpc.errors import AnnpcError, suggest
from annpc.scada.formats.encoding import UnusableFile
from annpc.scada.formats.table import HEAD_ROWS, IsName, Table, find_layout, is_comment, sampled_rows

_BUILT_IN_PERCENT = ("9", "10")
_HEAD_BYTES = 2**20
_MOST_DRIFT = pd.Timedelta(seconds=25)  # of a year of times that were filled down by 0.00694444


def read_sheets(source: str, content: bytes, is_name: IsName, only: str | None) -> Iterator[Table]:
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if only is not None and only not in workbook.sheet_names:
            raise AnnpcError(f'{source} has no sheet "{only}". {suggest(only, workbook.sheet_names)}')
        sheets = {title: workbook.get_sheet_by_name(title) for title in ([only] if only else workbook.sheet_names)}
        contents = {title: sheet.to_python() for title, sheet in sheets.items()}
    except CalamineError as error:
        raise AnnpcError(f"{source} cannot be read as a workbook ({error}). Save it again as CSV.") from None
    failures = []
    for title, rows in contents.items():
        percent = {column - (sheets[title].start or (0, 0))[1] for column in _percent_columns(content, title)}
        try:
            table = _sheet(f"{source}/{title}" if len(sheets) > 1 else source, rows, is_name, percent)
        except UnusableFile as error:
            failures.append(error)
        else:
            table.sheet = title if len(sheets) > 1 else None
            yield table
    if len(failures) == len(sheets):
        raise failures[0]


def _sheet(source: str, rows: Sequence[Sequence[Any]], is_name: IsName, percent: set[int]) -> Table:
    layout = find_layout([[_text(cell) for cell in row] for row in rows[:HEAD_ROWS]], is_name, source)
    body = [row for row in rows[layout.first_data :] if not is_comment([str(row[0])])]

    def cells(some: Sequence[Sequence[Any]], columns: Sequence[int]) -> list[pa.ChunkedArray]:
        shown = (_as_shown([row[column] for row in some], column in percent) for column in columns)
        return [pa.chunked_array([each], pa.string()) for each in shown]

    sample = [body[i] for i in sampled_rows(len(body))]
    table = Table(source, layout.names, lambda columns: cells(body, columns), layout.below, layout.preamble)
    table.above, table.load_sample = layout.above, lambda columns: cells(sample, columns)
    return table


def _as_shown(cells: list[Any], in_percent: bool) -> list[str]:
    if in_percent:
        return [f"{_text(round(100.0 * cell, 10))}%" if type(cell) in (float, int) else _text(cell) for cell in cells]
    times = pd.Series({i: cell for i, cell in enumerate(cells) if isinstance(cell, datetime)}, dtype="datetime64[us]")
    if len(times) > 1 and times.diff().abs().median() > 2 * _MOST_DRIFT:
        minutes = times.dt.round("min")
        if pd.Timedelta(0) < (times - minutes).abs().max() < _MOST_DRIFT:
            cells = (
                pd.Series(cells, dtype=object)
                .mask(pd.RangeIndex(len(cells)).isin(times.index), minutes.astype(object))
                .tolist()
            )
    return [_text(cell) for cell in cells]


def _text(cell: Any) -> str:
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." else text  # 1.234 alone could be read as a thousand


def _percent_columns(content: bytes, title: str) -> set[int]:
    """Return the columns whose first numbers are mostly shown as percentages. Only an xlsx file tells."""
    with (
        suppress(zipfile.BadZipFile, KeyError, ElementTree.ParseError, StopIteration),
        zipfile.ZipFile(io.BytesIO(content)) as book,
    ):

        def elements(part: str, path: str) -> list[ElementTree.Element]:
            return ElementTree.fromstring(book.read(f"xl/{part}")).findall(path)

        codes = {each.get("numFmtId"): each.get("formatCode", "") for each in elements("styles.xml", "{*}numFmts/*")}
        percent = {*_BUILT_IN_PERCENT, *(key for key, code in codes.items() if "%" in re.sub(r'"[^"]*"|\\.', "", code))}
        styles = {i for i, each in enumerate(elements("styles.xml", "{*}cellXfs/*")) if each.get("numFmtId") in percent}
        if not styles:
            return set()
        sheet = next(each for each in elements("workbook.xml", "{*}sheets/*") if each.get("name") == title)
        link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
        target = next(
            each.attrib["Target"] for each in elements("_rels/workbook.xml.rels", "*") if each.get("Id") == link
        )
        with book.open(target[1:] if target.startswith("/") else f"xl/{target}") as part:
            head = part.read(_HEAD_BYTES).decode(errors="replace")
        cells = re.findall(
            r'<(?:\w+:)?c (?=[^>]*\br="([A-Z]+))(?![^>]*\bt="(?:s|str|inlineStr)")(?:[^>]*\bs="(\d+)")?[^>/]*>', head
        )
        shares = pd.Series([int(style or 0) in styles for _, style in cells], [letters for letters, _ in cells], float)
        return {_column_number(letters) for letters, share in shares.groupby(level=0).mean().items() if share > 0.5}
    return set()


def _column_number(letters: str) -> int:
    return sum(26**place * (ord(letter) - ord("A") + 1) for place, letter in enumerate(reversed(letters))) - 1
