"""Detects the encoding of a text file and converts it to UTF-8, which is all that the table readers take."""

import codecs
import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice

import charset_normalizer

from annpc.scada.doubts import Question


@dataclass(frozen=True)
class EncodingLimits:
    """Thresholds for detecting an encoding."""

    #: Bytes at the start of a file that are examined for UTF-16 with no byte order mark.
    utf16_sample_bytes: int = 4000
    #: Share of zeros among the high bytes. In UTF-16, every ASCII character has a high byte of zero.
    min_utf16_high_zero_share: float = 0.6
    #: Share of zeros among the low bytes. A file with zeros in both places is binary.
    max_utf16_low_zero_share: float = 0.1
    #: Bytes at the start of a file that are examined for control characters.
    binary_sample_bytes: int = 8192
    #: Share of control characters above which a file is binary. A few stray ones do not make it so.
    max_control_character_share: float = 0.01
    #: Valid non-ASCII characters for each invalid byte. With this many, a file is damaged UTF-8, not a code page.
    min_valid_characters_per_invalid_byte: int = 2
    #: Lines with non-ASCII bytes on which the code pages are compared.
    code_page_sample_lines: int = 50
    #: Score of each letter of a known word, where a unit symbol scores 1. Many code pages share those symbols.
    score_per_known_letter: int = 2
    #: Non-ASCII bytes in a row that point to a non-Latin script. Western European accents mostly stand alone.
    min_non_latin_run: int = 4


LIMITS = EncodingLimits()

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In order of preference. cp850 decodes any bytes, so there is always one that fits.
_CODE_PAGES = (
    "cp1252",
    "gb18030",
    "cp1250",
    "cp1251",
    "cp1254",
    "cp1253",
    "cp932",
    "cp949",
    "cp950",
    "mac_roman",
    "cp850",
)
_CONTROL_CHARACTER = rb"[\x00-\x08\x0e-\x19\x1c-\x1f]"
_UNIT_SYMBOL = r"[(\[ _]°|°[cf)\]]|m³|℃"
#: The end-of-file character of DOS, and zero padding.
_END_PADDING = b"\x1a\x00"


class UnusableFile(Question):
    """A file that holds no table of signals. Among other files it is skipped with a note; alone it is an error."""


def to_utf8(data: bytes, source: str, words: Collection[str] = (), encoding: str | None = None) -> bytes:
    """Return text as UTF-8 with no byte order mark. If `encoding` is None, `detect_encoding` chooses it."""
    encoding = encoding or detect_encoding(data, source, words)
    if encoding:
        on_invalid_bytes = "replace" if encoding == "utf-8" else "strict"
        try:
            data = data.decode(encoding, on_invalid_bytes).encode()
        except (UnicodeError, LookupError):
            raise UnusableFile(f"{source} is not {encoding} text. Save it as UTF-8 CSV.") from None
        _refuse_binary(data, source)
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    return data.rstrip(_END_PADDING)


def detect_encoding(data: bytes, source: str, words: Collection[str]) -> str | None:
    """Return the encoding from which `data` must be converted, or None if it is valid UTF-8.

    "utf-8" stands for UTF-8 with some invalid bytes. `words` are non-ASCII words that headers may hold, which help
    to choose among code pages.
    """
    utf16_or_32 = _detect_utf16_or_32(data)
    if utf16_or_32:
        return utf16_or_32
    _refuse_binary(data, source)
    if data.isascii() or _can_decode(data, "utf-8"):
        return None
    if _is_damaged_utf8(data):
        return "utf-8"
    return _best_code_page(data, words)


def _detect_utf16_or_32(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[: LIMITS.utf16_sample_bytes]
    if _looks_like_utf16(high_bytes=head[1::2], low_bytes=head[::2]):
        return "utf-16-le"
    if _looks_like_utf16(high_bytes=head[::2], low_bytes=head[1::2]):
        return "utf-16-be"
    return None


def _looks_like_utf16(high_bytes: bytes, low_bytes: bytes) -> bool:
    high_mostly_zero = high_bytes.count(0) > LIMITS.min_utf16_high_zero_share * len(high_bytes)
    low_rarely_zero = low_bytes.count(0) < LIMITS.max_utf16_low_zero_share * len(low_bytes)
    return high_mostly_zero and low_rarely_zero


def _refuse_binary(data: bytes, source: str) -> None:
    head = data[: LIMITS.binary_sample_bytes]
    control_characters = len(re.findall(_CONTROL_CHARACTER, head))
    if control_characters > LIMITS.max_control_character_share * len(head):
        raise UnusableFile(f"{source} is a binary file, not a table. Give CSV, text, Excel or Parquet.")


def _can_decode(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _is_damaged_utf8(data: bytes) -> bool:
    valid_text = data.decode(errors="ignore")
    invalid_bytes = len(data) - len(valid_text.encode())
    non_ascii_characters = len(valid_text) - len(valid_text.encode("ascii", "ignore"))
    return non_ascii_characters >= LIMITS.min_valid_characters_per_invalid_byte * invalid_bytes


def _best_code_page(data: bytes, words: Collection[str]) -> str:
    """Of the code pages that can decode `data`, return the one that gives the most known words and unit symbols."""
    non_ascii_lines = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(islice(non_ascii_lines, LIMITS.code_page_sample_lines))
    scores = {page: _code_page_score(sample, page, words) for page in _CODE_PAGES if _can_decode(data, page)}
    best_score = max(scores.values())
    best_pages = [page for page, score in scores.items() if score == best_score]

    # A tie goes to the first in order of preference, unless the script seems not to be Latin.
    seems_non_latin = re.search(rb"[\x80-\xff]{%d}" % LIMITS.min_non_latin_run, sample)
    if len(best_pages) > 1 and seems_non_latin:
        letters_only = b" ".join(re.findall(rb"[A-Za-z\x80-\xff]+", sample))
        guess = charset_normalizer.from_bytes(letters_only, cp_isolation=best_pages).best()
        if guess:
            return guess.encoding
    return best_pages[0]


def _code_page_score(sample: bytes, code_page: str, words: Collection[str]) -> int:
    text = sample.decode(code_page, "replace").casefold()
    unit_symbols = len(re.findall(_UNIT_SYMBOL, text))
    known_letters = sum(len(word) for word in words if word in text)
    return unit_symbols + LIMITS.score_per_known_letter * known_letters
