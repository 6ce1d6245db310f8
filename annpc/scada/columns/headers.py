"""What a header means if all of it is known, by the table in aliases.yaml."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import yaml

from annpc.scada.units import ENERGY_UNITS, fits, parse_unit

PLAIN, QUALIFIED, LOOSE, WEAK, WEAK_QUALIFIED = range(5)

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_HEIGHT = re.compile(r"(?<![\d.])(\d{1,3}(?:[.,]\d+)?)\s?m(?:[ns]|n[ew]|s[ew])?(?=$|[\W_]|std|avg|mean|sd)")
_ZONE = re.compile(
    r"(?<![a-z])(?:utc|gmt|cet|mez)(?:\s?[-+]\d\d?(?::?\d\d)?)?|(?:Africa|America|Asia|Australia|Europe)/\w+|北京",
    re.I,
)
_DATE_FORMAT = re.compile(r"[dmyhsj\W]{5,}")
TEXT_COLUMNS = ("time", "date", "year", "month", "hour", "minute", "turbine_id", "state")


@dataclass(frozen=True)
class Meaning:
    column: str
    rank: float  # the lower, the surer
    unit: str | None = None
    height: float | None = None
    instrument: str = ""  # the header without its height
    zone: str | None = None


def fold(text: str) -> str:
    """Drop case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))))


@cache
def aliases() -> dict[str, Any]:
    return dict(yaml.safe_load(Path(__file__).with_name("aliases.yaml").read_text(encoding="utf-8")))


@cache
def foreign_words() -> frozenset[str]:
    """Return the known words outside ASCII, which tell one code page from another."""
    names = (name for groups in aliases()["columns"].values() for group in groups.values() for name in group)
    return frozenset(word for name in names for word in name.split() if not word.isascii() and word[1:])


def _any_of(words: Iterable[str]) -> str:
    return "(?:" + ("|".join(sorted({fold(word) for word in words}, key=len, reverse=True)) or "(?!)") + ")"


@cache
def _patterns() -> list[tuple[int, str, re.Pattern[str]]]:
    known = aliases()
    neutral = _any_of(known["neutral"]) + "{0,3}"
    extra = rf"(?:{_any_of(known['neutral'] + known['qualifiers'])}|t?\d++){{0,6}}"
    patterns = []
    for column, groups in known["columns"].items():
        source = known["columns"]["wind_speed"] if column == "wind_speed_std" else groups
        names, also, weak = (_any_of(source.get(group, ())) for group in ("names", "also", "weak"))
        words = _any_of(word for word in groups.get("weak", ()) if len(word) > 2)
        if column == "wind_speed_std":
            spread = _any_of(known["deviation"])
            names, also, weak = (
                f"(?:{name}{gap}{spread}|{spread}{gap}{name})"
                for name, gap in ((names, neutral), (f"(?:{names}|{also})", extra), (weak, neutral))
            )
        never = f"(?!.*{_any_of(groups.get('never', ()))})"
        if column in TEXT_COLUMNS:
            ranked = {PLAIN: names, QUALIFIED: also, WEAK: weak}
        else:
            many = extra if column != "pitch" else neutral
            ranked = {
                PLAIN: f"{neutral}{names}{neutral}",
                QUALIFIED: f"{many}{names}{many}|{neutral}{also}{neutral}",
                LOOSE: f"{many}{also}{many}",
                WEAK: f"{neutral}{weak}{neutral}",
                WEAK_QUALIFIED: f"{many}{words}{many}",
            }
        patterns += [(rank, column, re.compile(f"{never}(?:{pattern})")) for rank, pattern in ranked.items()]
    return sorted(patterns, key=lambda entry: entry[0])


def with_subheads(name: str, under: Sequence[str]) -> str:
    """Fold the unit and the statistic from the rows under a header into it. The header wins over its unit row."""
    statistics = {fold(word) for word in aliases()["statistics"] + aliases()["deviation"]}
    own = interpret(name)
    for cell in under:
        if unit := parse_unit(cell):
            says_otherwise = own and (own.unit or (own.rank < WEAK and not fits(own.column, unit)))
            name += "" if says_otherwise else f" ({cell.strip('()[]')})"
        elif fold(cell) in statistics and fold(cell) not in fold(name):
            name += f" {cell}"
    return name


def split_unit(header: str) -> tuple[str, str | None]:
    """Return the header without a unit in brackets, and that unit."""
    units = [unit for text in _BRACKETS.findall(header) if (unit := parse_unit(text))]
    name = _BRACKETS.sub(lambda match: " " if parse_unit(match[1]) else match[0], header)
    return name, units[0] if units else None


@lru_cache(maxsize=4096)
def interpret(header: str) -> Meaning | None:
    """Return what the header stands for, if all of it is understood."""
    if len(header) > 120:
        return None
    name, unit = split_unit(unicodedata.normalize("NFKC", header))
    readings = [(name, unit)]
    if unit is None:  # it may stand bare at the end, as in power_kw or "Wind speed m/s"
        cuts = (match.start() for match in re.finditer(r"[\W_]|(?<=[a-z])(?=k?W$|MW$)", name))
        readings[:0] = [(name[:cut], tail) for cut in cuts if (tail := parse_unit(name[cut:]))]
    if zone := _ZONE.search(name):
        readings.append((name.replace(zone[0], ""), unit))
    for text, text_unit in readings:
        text = _BRACKETS.sub(lambda m: "" if _DATE_FORMAT.fullmatch(m[1].lower()) else m[0], text).lower()
        if meaning := _match(text, text_unit, zone[0] if zone else None):
            return meaning
    return None


def name_test(named: Iterable[str | None]) -> Callable[[str], bool]:
    """Return a test of whether a cell is a column name: a known one, or one that the user named."""
    folded = {fold(name) for name in named if name}
    return lambda cell: fold(cell) in folded or interpret(cell) is not None


def _match(text: str, unit: str | None, zone: str | None) -> Meaning | None:
    height = _HEIGHT.search(text)
    key = fold(_HEIGHT.sub(" ", text))
    if height and key == "p" and fits("pressure", unit):  # a logger's P2m is a barometer
        key = "pressure"
    for rank, column, pattern in _patterns():
        if pattern.fullmatch(key) and fits(column, unit):
            column = "energy" if column == "power" and unit in ENERGY_UNITS else column
            if not height:
                return Meaning(column, rank, unit, zone=zone)
            instrument = fold(text.replace(height[1], "", 1))
            return Meaning(column, rank + (rank in (PLAIN, WEAK)), unit, float(height[1].replace(",", ".")), instrument)
    return None
