"""Converts a column of cells to floats, allowing for decimal commas, thousands separators and missing-value codes."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from annpc.errors import quoted
from annpc.scada.doubts import Doubt, Question
from annpc.schema import FloatArray

#: Cells of each column, evenly spaced, that are examined for the decimal mark. Sampling keeps long files fast.
DECIMAL_SAMPLE_CELLS = 500
#: Cells at the top of a column that are examined for a unit after the number.
SUFFIX_SAMPLE_CELLS = 200

#: Text that stands for a missing value, in lower case.
MISSING_TEXT = frozenset(
    {"", "-", "--", "nan", "nat", "na", "n/a", "n.a.", "<na>", "null", "none", "#n/a", "#na", "#nv", "nv", "\\n"}
)
#: Numbers that loggers write for a missing value.
MISSING_NUMBERS = (-99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999)
#: Values are clipped to this size before they are cast to float32, which would else overflow with a warning.
_FLOAT32_CLIP = 1e9

_PLAIN_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
#: (1.5) or 1.5-
_ACCOUNTING_NEGATIVE = r"^\((\d.*)\)$|^(\d.*)-$"
#: 1 250 or 1'250
_SPACE_OR_APOSTROPHE_IN_THOUSANDS = "(\\d)[ '’\xa0\u202f](\\d{3})"
#: 12% or 1.2 kg/m3. The group is the unit.
_NUMBER_WITH_UNIT = r"^[-+\d.,\s]*\d\s*([^\d\s.,:/+-]\D*3?)$"


@dataclass(frozen=True)
class Numbers:
    """A column read as numbers."""

    #: NaN where a cell is missing or unreadable.
    values: FloatArray
    #: How many cells are neither a number nor a known missing-value code.
    unreadable: int = 0
    #: The first unreadable cell, in quotes.
    example: str = ""
    #: A unit written in the cells, as in 12%.
    suffix: str = ""


def is_text(cells: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def as_text(cells: pa.ChunkedArray) -> pd.Series:
    """Return cells of any type as text without outer spaces and quotes. A missing cell is empty."""
    try:
        text = pc.fill_null(cells.cast(pa.string()), "")
    except pa.ArrowException:
        text = pa.chunked_array([[str(cell) for cell in cells.to_pylist()]], pa.string())
    trimmed = pc.utf8_trim(text, ' \t\xa0"')
    return pd.Series(pd.arrays.ArrowExtensionArray(trimmed))


def decimal_mark(columns: Iterable[pa.ChunkedArray]) -> str | None:
    """Return "." or ",", whichever more cells use as a decimal mark. None if all are ambiguous, as 1,234 is."""
    counts = {".": 0, ",": 0}
    for cells in filter(is_text, columns):
        sample = _evenly_spaced_sample(cells)
        for mark in counts:
            uses_mark = pc.match_substring_regex(sample, _unambiguous_decimal_pattern(mark))
            counts[mark] += pc.sum(uses_mark).as_py() or 0
    if not any(counts.values()):
        return None
    return "," if counts[","] > counts["."] else "."


def _evenly_spaced_sample(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    if not len(cells):
        return cells
    rows = np.linspace(0, len(cells) - 1, DECIMAL_SAMPLE_CELLS, dtype=int)
    return cells.take(np.unique(rows))


def _unambiguous_decimal_pattern(mark: str) -> str:
    """Return a pattern for the numbers in which `mark` cannot be a thousands separator."""
    not_three_digits_after = rf"[{mark}](\d\d?|\d{{4,}})\s*$"  # 1,25 or 1,2500
    zero_before = r"^\s*-?0?"  # 0,250
    four_digits_before = r"\d{4}"  # 1000,250
    other_separator_before = rf"\d[^\d{mark}]\d{{3}}"  # 1.000,250
    return rf"{not_three_digits_after}|({zero_before}|{four_digits_before}|{other_separator_before})[{mark}]\d+\s*$"


def read_numbers(cells: pa.ChunkedArray, decimal: str | None, where: str) -> Numbers:
    """Read a column as numbers.

    `decimal` is the file's decimal mark, if it is known. `where` names the file and column in an error.
    """
    if decimal is None and is_text(cells):
        decimal = _decimal_mark_by_size(cells)
    if decimal != "," or not is_text(cells):
        with suppress(pa.ArrowException):  # the fast way, for a column of plain numbers
            with_nulls = pc.if_else(pc.equal(cells, ""), None, cells) if is_text(cells) else cells
            values = with_nulls.cast(pa.float64(), safe=False).to_numpy()
            return Numbers(_mask_missing_codes(values))
    return _read_formatted_numbers(as_text(cells), decimal, where)


def _decimal_mark_by_size(cells: pa.ChunkedArray) -> str | None:
    """Return the other mark, if one that always has three digits after it must be a thousands mark.

    That is so in a column such as 633, 917, 1.200: whole numbers in the hundreds, and no marked number as large.
    """
    text = as_text(_evenly_spaced_sample(cells))
    hundreds = text.str.fullmatch(r"-?[1-9]\d\d")
    if not hundreds.any() or text.str.fullmatch(r"-?\d{4,}").any():
        return None
    for mark, other in (".,", ",."):
        marked = text[text.str.contains(mark, regex=False)]
        if len(marked) and marked.str.fullmatch(rf"-?[1-9]\d?(?:[{mark}]\d{{3}})+").all():
            return other
    return None


def _read_formatted_numbers(original: pd.Series, decimal: str | None, where: str) -> Numbers:
    """Read text that may hold units, thousands separators, decimal commas and words."""
    is_ascii = original.str.fullmatch("[ -~]*").all()
    text = original if is_ascii else _normalise_characters(original)
    text = text.str.lower().str.removeprefix("'")  # spreadsheets put ' before a number that is stored as text
    text = text.str.replace(_ACCOUNTING_NEGATIVE, r"-\1\2", regex=True)
    is_missing = text.isin(MISSING_TEXT).to_numpy(bool)

    suffix = _common_unit_suffix(text[~is_missing])
    if suffix:
        text = text.str.removesuffix(suffix)
    text = text.str.strip().str.replace(_SPACE_OR_APOSTROPHE_IN_THOUSANDS, r"\1\2", regex=True)

    # The column's own decimal mark takes precedence over the file's.
    decimal = decimal_mark([pa.chunked_array(pa.array(text))]) or decimal
    thousands = "." if decimal == "," else ","
    has_thousands = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+(?:[^\d{thousands}]\d*)?")
    if decimal is None and has_thousands.any():
        problem = f"{quoted(original[has_thousands][:1])} could have a decimal comma or a thousands separator."
        raise Question(
            f'{where}: {problem} Say which with --set read.decimal="," or --set read.decimal=".".',
            Doubt("read.decimal", ",", (".",), problem),
        )
    text = text.mask(has_thousands, text.str.replace(thousands, ""))
    text = text.str.replace(",", ".")

    is_number = text.str.fullmatch(_PLAIN_NUMBER).to_numpy(bool)
    values = np.full(len(text), np.nan)
    values[is_number] = pa.array(text[is_number].str.removeprefix("+")).cast(pa.float64()).to_numpy()
    unreadable = original[~is_number & ~is_missing]
    return Numbers(
        values=_mask_missing_codes(values),
        unreadable=len(unreadable),
        example=quoted(unreadable[:1]),
        suffix=suffix,
    )


def _normalise_characters(text: pd.Series) -> pd.Series:
    """Turn full-width digits and typeset minus signs into their ASCII forms."""
    normalised = pc.utf8_normalize(pa.array(text), "NFKC")
    return pd.Series(pd.arrays.ArrowExtensionArray(normalised)).str.replace("[−–]", "-", regex=True)


def _common_unit_suffix(text: pd.Series) -> str:
    """Return the commonest text after the number, if most cells have some. Otherwise return ""."""
    suffixes = text[:SUFFIX_SAMPLE_CELLS].astype(object).str.extract(_NUMBER_WITH_UNIT)[0]
    if suffixes.notna().sum() > len(suffixes) / 2:
        return str(suffixes.mode()[0])
    return ""


def _mask_missing_codes(values: FloatArray) -> FloatArray:
    """Put NaN in place of infinities and `MISSING_NUMBERS`. Compared as float32, so codes stored that way match."""
    single_precision = values.clip(-_FLOAT32_CLIP, _FLOAT32_CLIP).astype(np.float32)
    is_code = np.isin(single_precision, np.array(MISSING_NUMBERS, np.float32))
    return np.where(is_code | np.isinf(values), np.nan, values)
