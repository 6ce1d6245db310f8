"""Reading cells as numbers: decimal commas, thousands separators and missing-value marks."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from annpc.errors import AnnpcError, quoted
from annpc.schema import FloatArray

MISSING_TEXT = frozenset(
    {"", "-", "--", "nan", "nat", "na", "n/a", "n.a.", "<na>", "null", "none", "#n/a", "#na", "#nv", "\\n"}
)
MISSING_NUMBERS = (-99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"


@dataclass(frozen=True)
class Numbers:
    values: FloatArray
    unreadable: int = 0
    example: str = ""  # of an unreadable cell
    suffix: str = ""  # a unit written in the cells, as in 12%


def is_text(cells: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def as_text(cells: pa.ChunkedArray) -> pd.Series:
    """Return trimmed text, in which a missing cell is empty."""
    try:
        text = pc.fill_null(cells.cast(pa.string()), "")
    except pa.ArrowException:
        text = pa.chunked_array([[str(cell) for cell in cells.to_pylist()]], pa.string())
    return pd.Series(pd.arrays.ArrowExtensionArray(pc.utf8_trim(text, ' \t\xa0"')))


def decimal_mark(columns: Iterable[pa.ChunkedArray]) -> str | None:
    """Return the decimal mark that a sample of the cells proves, if any. 1,234 proves nothing."""
    proofs = {".": 0, ",": 0}
    for cells in filter(is_text, columns):
        sample = cells.take(np.unique(np.linspace(0, len(cells) - 1, 500, dtype=int))) if len(cells) else cells
        for mark in proofs:
            sure = rf"[{mark}](\d\d?|\d{{4,}})\s*$|(^\s*-?0?|\d{{4}}|\d[^\d{mark}]\d{{3}})[{mark}]\d+\s*$"
            proofs[mark] += pc.sum(pc.match_substring_regex(sample, sure)).as_py() or 0
    return max(proofs, key=proofs.__getitem__) if any(proofs.values()) else None


def read_numbers(cells: pa.ChunkedArray, decimal: str | None, where: str) -> Numbers:
    """Read a column. `decimal` is the file's decimal mark, where it is known."""
    if decimal != "," or not is_text(cells):
        with suppress(pa.ArrowException):
            filled = pc.if_else(pc.equal(cells, ""), None, cells) if is_text(cells) else cells
            return Numbers(_without_marks(filled.cast(pa.float64(), safe=False).to_numpy()))
    original = as_text(cells)
    text = original if original.str.fullmatch("[ -~]*").all() else _plain_characters(original)
    text = text.str.lower().str.removeprefix("'").str.replace(r"^\((\d.*)\)$|^(\d.*)-$", r"-\1\2", regex=True)
    missing = text.isin(MISSING_TEXT).to_numpy(bool)
    suffix = _common_suffix(text[~missing])
    text = text.str.removesuffix(suffix) if suffix else text
    text = text.str.strip().str.replace("(\\d)[ '’\xa0\u202f](\\d{3})", r"\1\2", regex=True)

    decimal = decimal_mark([pa.chunked_array(pa.array(text))]) or decimal
    group = "." if decimal == "," else ","
    grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[^\d{group}]\d*)?")
    if decimal is None and grouped.any():
        raise AnnpcError(
            f"{where}: {quoted(original[grouped][:1])} could have a decimal comma or a thousands separator. "
            'Say which with --set read.decimal="," or --set read.decimal=".".'
        )
    text = text.mask(grouped, text.str.replace(group, "")).str.replace(",", ".")
    readable = text.str.fullmatch(_NUMBER).to_numpy(bool)
    values = np.full(len(text), np.nan)
    values[readable] = pa.array(text[readable].str.removeprefix("+")).cast(pa.float64()).to_numpy()
    unreadable = original[~readable & ~missing]
    return Numbers(_without_marks(values), len(unreadable), quoted(unreadable[:1]), suffix)


def _plain_characters(text: pd.Series) -> pd.Series:
    """Turn full-width digits and typeset minus signs into the usual ones."""
    plain = pc.utf8_normalize(pa.array(text), "NFKC")
    return pd.Series(pd.arrays.ArrowExtensionArray(plain)).str.replace("[−–]", "-", regex=True)


def _common_suffix(text: pd.Series) -> str:
    endings = text[:200].astype(object).str.extract(r"^[-+\d.,\s]*\d\s*([^\d\s.,:/+-]\D*3?)$")[0]
    return str(endings.mode()[0]) if endings.notna().sum() > len(endings) / 2 else ""


def _without_marks(values: FloatArray) -> FloatArray:
    marks = np.isin(values.clip(-1e9, 1e9).astype(np.float32), np.array(MISSING_NUMBERS, np.float32))
    return np.where(marks | np.isinf(values), np.nan, values)
