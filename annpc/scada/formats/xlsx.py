"""Finds the columns of an xlsx sheet that are formatted as percentages.

A cell that shows 12% stores 0.12, and python-calamine gives only the stored number. So the number formats are read
here, from the XML files that an xlsx file is a zip of.
"""

import io
import re
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

import pandas as pd

#: Bytes of a sheet's XML that are examined. The first rows are enough to show a column's format.
_SHEET_HEAD_BYTES = 2**20
#: The ids of the built-in formats 0% and 0.00%.
_BUILT_IN_PERCENT_FORMATS = ("9", "10")
#: Quoted or escaped text in a format code. A percent sign there is only a label, and does not scale the number.
_LITERAL_TEXT = r'"[^"]*"|\\.'
_NUMERIC_CELL_TAG = (
    r"<(?:\w+:)?c "
    r'(?=[^>]*\br="([A-Z]+))'  # group 1: the column's letters
    r'(?![^>]*\bt="(?:s|str|inlineStr)")'  # not a cell of text
    r'(?:[^>]*\bs="(\d+)")?'  # group 2: the index of its style, if it has one
    r"[^>/]*>"  # not an empty cell, whose tag closes itself
)


def column_index(letters: str) -> int:
    """Return the position of a spreadsheet column: 0 for A, 26 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def percent_columns(content: bytes, sheet_name: str) -> set[int]:
    """Return the columns whose first numbers are mostly shown as percentages. Other formats than xlsx give none."""
    try:
        with ZipFile(io.BytesIO(content)) as workbook:
            percent_styles = _percent_styles(workbook)
            if not percent_styles:
                return set()
            with workbook.open(_sheet_path(workbook, sheet_name)) as sheet:
                sheet_xml = sheet.read(_SHEET_HEAD_BYTES).decode(errors="replace")
    except (BadZipFile, KeyError, ElementTree.ParseError, StopIteration):
        return set()

    cells = re.findall(_NUMERIC_CELL_TAG, sheet_xml)
    column_letters = [letters for letters, _ in cells]
    is_percent = [int(style or 0) in percent_styles for _, style in cells]
    percent_share = pd.Series(is_percent, index=column_letters, dtype=float).groupby(level=0).mean()
    return {column_index(letters) for letters, share in percent_share.items() if share > 0.5}


def _percent_styles(workbook: ZipFile) -> set[int]:
    """Return the indices of the cell styles that have a percent format."""
    custom_formats = _xml_elements(workbook, "styles.xml", "{*}numFmts/*")
    codes = {element.get("numFmtId"): element.get("formatCode", "") for element in custom_formats}
    percent_formats = {format_id for format_id, code in codes.items() if "%" in re.sub(_LITERAL_TEXT, "", code)}
    percent_formats.update(_BUILT_IN_PERCENT_FORMATS)
    styles = _xml_elements(workbook, "styles.xml", "{*}cellXfs/*")
    return {index for index, style in enumerate(styles) if style.get("numFmtId") in percent_formats}


def _sheet_path(workbook: ZipFile, sheet_name: str) -> str:
    """Return the member of the zip that holds a sheet. Raises StopIteration if the workbook lists none."""
    sheets = _xml_elements(workbook, "workbook.xml", "{*}sheets/*")
    sheet = next(element for element in sheets if element.get("name") == sheet_name)
    relation_id = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
    relations = _xml_elements(workbook, "_rels/workbook.xml.rels", "*")
    target = next(element.attrib["Target"] for element in relations if element.get("Id") == relation_id)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _xml_elements(workbook: ZipFile, member: str, xpath: str) -> list[ElementTree.Element]:
    return ElementTree.fromstring(workbook.read(f"xl/{member}")).findall(xpath)
