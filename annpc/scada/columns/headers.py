"""Finds the signal, unit, height and time zone that a header names, if all its words are listed in aliases.yaml.

Headers with unknown words are left to `words`.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import yaml

from annpc.scada.units import ENERGY_UNITS, is_unit_of, parse_unit

# The ranks of a match, from the surest to the least sure. The groups of names are those of aliases.yaml.
PLAIN = 0  # one of `names`, with neutral words at most: "Wind speed avg"
QUALIFIED = 1  # one of `names` with a qualifier, or one of `also`: "Nacelle wind speed"
LOOSE = 2  # one of `also` with a qualifier
WEAK = 3  # one of `weak`: "V"
WEAK_QUALIFIED = 4  # one of `weak` with a qualifier

#: Characters. Longer text is a title or a comment, and is slow to match.
MAX_HEADER_LENGTH = 120
#: Characters. A shorter weak name, such as "p", counts only if it stands without other words.
MIN_WEAK_WORD_LENGTH = 3
#: Words on each side of a name: neutral ones alone, and neutral ones with qualifiers. The bounds keep matching fast.
MAX_NEUTRAL_WORDS, MAX_QUALIFIERS = 3, 6

TIME_COLUMNS = ("time", "date", "year", "month", "hour", "minute")
TEXT_COLUMNS = (*TIME_COLUMNS, "turbine_id", "state")

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
#: A height in metres, perhaps followed by a boom's bearing or a statistic, as in Spd80mNStd.
_HEIGHT = re.compile(r"(?<![\d.])(\d{1,3}(?:[.,]\d+)?)\s?m(?:[ns]|n[ew]|s[ew])?(?=$|[\W_]|std|avg|mean|sd)")
_ZONE = re.compile(
    r"(?<![a-z])(?:utc|gmt|cet|mez)(?:\s?[-+]\d\d?(?::?\d\d)?)?|(?:Africa|America|Asia|Australia|Europe)/\w+|北京",
    re.I,
)
_DATE_FORMAT = re.compile(r"[dmyhsj\W]{5,}")  # such as dd/mm/yyyy
#: Where a unit without brackets may start, as in power_kw or PowerkW.
_UNIT_START = re.compile(r"[\W_]|(?<=[a-z])(?=k?W$|MW$)")


@dataclass(frozen=True)
class Meaning:
    """What a header says of its column."""

    column: str  # a canonical name, "energy", or a part of a time
    rank: float  # the lower, the surer
    unit: str | None = None
    height: float | None = None  # m
    instrument: str = ""  # the header without its height, which the sensors of one profile share
    zone: str | None = None


def fold(text: str) -> str:
    """Drop case, accents, spaces and punctuation."""
    decomposed = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))
    return "".join(filter(str.isalnum, decomposed))


@cache
def aliases() -> dict[str, Any]:
    """Return the contents of aliases.yaml."""
    text = Path(__file__).with_name("aliases.yaml").read_text(encoding="utf-8")
    loader = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader  # the first is many times as fast
    return dict(yaml.load(text, loader))


@cache
def foreign_words() -> frozenset[str]:
    """Return the known words outside ASCII. They show which code page decodes a file's header rightly."""
    words = set()
    for groups in aliases()["columns"].values():
        for names in groups.values():
            words.update(" ".join(names).split())
    return frozenset(word for word in words if not word.isascii() and len(word) > 1)


def with_subheaders(header: str, subheaders: Sequence[str]) -> str:
    """Append the unit and the statistic from the rows under a header. A header that contradicts its unit row wins."""
    statistics = {fold(word) for word in aliases()["statistics"] + aliases()["deviation"]}
    meaning = match_whole_header(header)
    for cell in subheaders:
        unit = parse_unit(cell)
        if unit:
            if not (meaning and _overrules_unit_row(meaning, unit)):
                header += f" ({cell.strip('()[]')})"
        elif fold(cell) in statistics and fold(cell) not in fold(header):
            header += f" {cell}"
    return header


def _overrules_unit_row(meaning: Meaning, unit: str) -> bool:
    return bool(meaning.unit) or (meaning.rank < WEAK and not is_unit_of(meaning.column, unit))


def split_unit(header: str) -> tuple[str, str | None]:
    """Return the header without a unit in brackets, and that unit."""
    units = filter(None, map(parse_unit, _BRACKETS.findall(header)))
    name = _BRACKETS.sub(lambda match: " " if parse_unit(match[1]) else match[0], header)
    return name, next(units, None)


@lru_cache(maxsize=4096)
def match_whole_header(header: str) -> Meaning | None:
    """Return what the header stands for, if all its words are known."""
    if len(header) > MAX_HEADER_LENGTH:
        return None
    name, bracketed_unit = split_unit(unicodedata.normalize("NFKC", header))
    zone_match = _ZONE.search(name)
    zone = zone_match[0] if zone_match else None

    attempts = _splits_at_trailing_unit(name) if bracketed_unit is None else []
    attempts.append((name, bracketed_unit))
    if zone:
        attempts.append((name.replace(zone, ""), bracketed_unit))
    for text, unit in attempts:
        meaning = _match(_without_date_format(text).lower(), unit, zone)
        if meaning:
            return meaning
    return None


def name_test(named: Iterable[str | None]) -> Callable[[str], bool]:
    """Return a test of whether a cell is a column name: a known one, or one that the user named."""
    folded = {fold(name) for name in named if name}
    return lambda cell: fold(cell) in folded or match_whole_header(cell) is not None


def _splits_at_trailing_unit(header: str) -> list[tuple[str, str | None]]:
    """Return each way to read the header as a name and then a unit, as in "Wind speed m/s"."""
    splits: list[tuple[str, str | None]] = []
    for match in _UNIT_START.finditer(header):
        unit = parse_unit(header[match.start() :])
        if unit:
            splits.append((header[: match.start()], unit))
    return splits


def _without_date_format(header: str) -> str:
    return _BRACKETS.sub(lambda match: "" if _DATE_FORMAT.fullmatch(match[1].lower()) else match[0], header)


def _match(text: str, unit: str | None, zone: str | None) -> Meaning | None:
    """Return the best-ranked signal whose pattern matches all the lower-case text, and that can have this unit."""
    height = _HEIGHT.search(text)
    key = fold(_HEIGHT.sub(" ", text))
    if height and key == "p" and is_unit_of("pressure", unit):  # a logger's P2m is a barometer
        key = "pressure"
    for rank, column, pattern in _patterns():
        if not pattern.fullmatch(key) or not is_unit_of(column, unit):
            continue
        if column == "power" and unit in ENERGY_UNITS:
            column = "energy"
        if not height:
            return Meaning(column, rank, unit=unit, zone=zone)
        return Meaning(
            column,
            rank={PLAIN: QUALIFIED, WEAK: WEAK_QUALIFIED}.get(rank, rank),  # a height is a qualifier
            unit=unit,
            height=float(height[1].replace(",", ".")),
            instrument=fold(text.replace(height[1], "", 1)),
        )
    return None


@cache
def _patterns() -> list[tuple[int, str, re.Pattern[str]]]:
    """Return the rank, signal and pattern of every kind of folded header, the surest first."""
    patterns = []
    for column, groups in aliases()["columns"].items():
        not_excluded = f"(?!.*{_any_of(groups.get('never', ()))})"
        for rank, pattern in _patterns_by_rank(column, groups).items():
            patterns.append((rank, column, re.compile(f"{not_excluded}(?:{pattern})")))
    return sorted(patterns, key=lambda entry: entry[0])


def _patterns_by_rank(column: str, groups: Mapping[str, list[str]]) -> dict[int, str]:
    """Build one signal's regular expressions from its groups of names in aliases.yaml."""
    known = aliases()
    neutral = f"{_any_of(known['neutral'])}{{0,{MAX_NEUTRAL_WORDS}}}"
    sensor_number = r"t?\d++"
    qualifiers = f"(?:{_any_of(known['neutral'] + known['qualifiers'])}|{sensor_number}){{0,{MAX_QUALIFIERS}}}"

    own_names = known["columns"]["wind_speed"] if column == "wind_speed_std" else groups
    names = _any_of(own_names.get("names", ()))
    also = _any_of(own_names.get("also", ()))
    weak = _any_of(own_names.get("weak", ()))
    if column in TEXT_COLUMNS:
        return {PLAIN: names, QUALIFIED: also, WEAK: weak}
    if column == "wind_speed_std":
        also = _with_deviation_word(f"(?:{names}|{also})", between=qualifiers)
        names = _with_deviation_word(names, between=neutral)
        weak = _with_deviation_word(weak, between=neutral)
    if column == "pitch":  # its names list the first blade, and a qualifier would admit the others
        qualifiers = neutral
    weak_words = _any_of(word for word in groups.get("weak", ()) if len(word) >= MIN_WEAK_WORD_LENGTH)
    return {
        PLAIN: f"{neutral}{names}{neutral}",
        QUALIFIED: f"{qualifiers}{names}{qualifiers}|{neutral}{also}{neutral}",
        LOOSE: f"{qualifiers}{also}{qualifiers}",
        WEAK: f"{neutral}{weak}{neutral}",
        WEAK_QUALIFIED: f"{qualifiers}{weak_words}{qualifiers}",
    }


def _with_deviation_word(name: str, between: str) -> str:
    """Return a pattern for the name with a word such as "std" before or after it."""
    deviation = _any_of(aliases()["deviation"])
    return f"(?:{name}{between}{deviation}|{deviation}{between}{name})"


def _any_of(words: Iterable[str]) -> str:
    """Return a pattern for any of the folded words, the longest first. With no words, it matches nothing."""
    longest_first = sorted({fold(word) for word in words}, key=len, reverse=True)
    return f"(?:{'|'.join(longest_first) or '(?!)'})"
