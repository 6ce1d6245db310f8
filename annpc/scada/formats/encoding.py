"""Turning text in any usual encoding into UTF-8."""

import codecs
import re
from collections.abc import Collection
from contextlib import suppress
from itertools import islice

import charset_normalizer

from annpc.errors import AnnpcError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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


class UnusableFile(AnnpcError):
    """A file that holds no table of signals. Among other files it is passed over."""


def to_utf8(data: bytes, source: str, words: Collection[str] = (), encoding: str | None = None) -> bytes:
    if encoding := encoding or detect_encoding(data, source, words):
        try:
            data = data.decode(encoding, "replace" if encoding == "utf-8" else "strict").encode()
        except (UnicodeError, LookupError):
            raise UnusableFile(f"{source} is not {encoding} text. Save it as UTF-8 CSV.") from None
        _refuse_binary(data, source)
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    return data.rstrip(b"\x1a\x00")


def detect_encoding(data: bytes, source: str, words: Collection[str]) -> str | None:
    """Return None for UTF-8. Of the code pages that fit, take the one that spells the most `words`."""
    if wide := _wide_encoding(data):
        return wide
    _refuse_binary(data, source)
    if data.isascii() or _decodes(data, "utf-8"):
        return None
    sound = data.decode(errors="ignore")
    stray = len(data) - len(sound.encode())
    return "utf-8" if 2 * stray <= len(sound) - len(sound.encode("ascii", "ignore")) else _code_page(data, words)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:4000:2], data[1:4000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and others.count(0) < 0.1 * len(others):
            return encoding
    return None


def _refuse_binary(data: bytes, source: str) -> None:
    head = data[:8192]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", head)) > 0.01 * len(head):
        raise UnusableFile(f"{source} is a binary file, not a table. Give CSV, text, Excel or Parquet.")


def _decodes(data: bytes, encoding: str) -> bool:
    with suppress(UnicodeError):
        data.decode(encoding)
        return True
    return False


def _code_page(data: bytes, words: Collection[str]) -> str:
    sample = b"\n".join(islice((line for line in data.splitlines() if not line.isascii()), 50))

    def sense(encoding: str) -> int:
        text = sample.decode(encoding, "replace").casefold()
        units = len(re.findall(r"[(\[ _]°|°[cf)\]]|m³|℃", text))
        return units + sum(2 * len(word) for word in words if word in text)

    scores = {page: sense(page) for page in _CODE_PAGES if _decodes(data, page)}  # cp850 decodes anything
    best = [page for page, score in scores.items() if score == max(scores.values())]
    # Where known words leave a choice, lone accents point to Western Europe; runs of them need a guess.
    if len(best) > 1 and re.search(rb"[\x80-\xff]{4}", sample):
        guess = charset_normalizer.from_bytes(b" ".join(re.findall(rb"[A-Za-z\x80-\xff]+", sample)), cp_isolation=best)
        if match := guess.best():
            return match.encoding
    return best[0]
