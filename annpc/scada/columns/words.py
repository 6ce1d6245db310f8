"""What a header means if only some of its words are known."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, lru_cache
from itertools import pairwise

from annpc.scada.columns.headers import (
    LOOSE,
    TEXT_COLUMNS,
    WEAK_QUALIFIED,
    Meaning,
    aliases,
    fold,
    interpret,
    split_unit,
)
from annpc.scada.units import ENERGY_UNITS, fits, parse_unit

#: The ranks of a name among known tags, and of one among unknown words, each of which adds one.
TAGGED, PARTIAL = LOOSE + 0.5, WEAK_QUALIFIED + 0.5
_MOST_UNKNOWN = {"power": 4, "wind_speed": 4, "time": 3}  # their values can vouch for them
_FEW_UNKNOWN = 1
_WORD = re.compile(r"\d+|[A-ZÀ-Þ]+(?![^\W\d_A-ZÀ-Þ])|[A-ZÀ-Þ]?[^\W\d_A-ZÀ-Þ]+")
_MISSPELT = ("direction", "temperature", "velocity", "speed", "humidity", "pressure", "density", "nacelle", "power")
_PARTS = frozenset(
    {"wgen", "wrot", "wcnv", "wyaw", "wtrm", "rtr", "blds"}
)  # a speed or a temperature of these is not the air's
_LONGEST_NAME = 6  # in words
_VAGUE = (
    "spd",
    "dir",
    "yaw",
    "va",
    "ba",
    "ya",
    "wa",
    "rs",
    "ot",
    "ts",
)  # enough for a whole header, but not for a part
_CLEARLY_WEAK = 3  # ranks, for a weak name among other words


@dataclass(frozen=True)
class _Vocabulary:
    names: dict[str, list[tuple[str, int]]]  # to each column that it may stand for, with what it adds to the rank
    harmless: frozenset[str]
    disqualifying: frozenset[str]
    deviation: frozenset[str]
    embedded: list[str]  # those that are long enough to be found inside a word, the longest first


@cache
def _vocabulary() -> _Vocabulary:
    known = aliases()
    names: dict[str, list[tuple[str, int]]] = {}
    for column, groups in known["columns"].items():
        for group, usual in (("names", 0), ("also", 0), ("short", 1), ("weak", _CLEARLY_WEAK)):
            for name in (name for name in map(fold, groups.get(group, ())) if group != "weak" or len(name) > 2):
                cost = _CLEARLY_WEAK if name in _VAGUE else usual
                names.setdefault(name, []).append((column, cost))

    def folded(*keys: str) -> frozenset[str]:
        return frozenset(fold(str(word)) for key in keys for word in known[key])

    sets = folded("neutral", "qualifiers", "tags"), folded("disqualifying"), folded("deviation")
    embedded = [word for word in {*names}.union(*sets) if len(word) >= 5 or _is_chinese(word)]
    return _Vocabulary(names, *sets, sorted(embedded, key=lambda word: (word not in sets[1], -len(word), word)))


def _is_chinese(word: str) -> bool:
    return bool(re.search(r"[\u3400-\u9fff]", word))


def spans(text: str) -> list[tuple[int, int]]:
    """Return where each word stands. Words end at punctuation, digits and changes of case."""
    return [match.span() for match in _WORD.finditer(text)]


def words(text: str) -> list[str]:
    return [part for first, stop in spans(text) for part in _parts(fold(text[first:stop]))]


@lru_cache(maxsize=4096)
def _parts(word: str) -> tuple[str, ...]:
    """Cut a compound, or Chinese text, at the words that are known, and mend a slip of the pen."""
    vocabulary = _vocabulary()
    if not word or word in vocabulary.names or word in vocabulary.harmless or word in vocabulary.disqualifying:
        return (word,) if word else ()
    if inside := next((each for each in vocabulary.embedded if each in word), None):
        before, _, after = word.partition(inside)
        return (*_parts(before), inside, *_parts(after))
    return tuple(get_close_matches(word, _MISSPELT, 1, 0.88) or [word])


@lru_cache(maxsize=16384)
def understand(header: str) -> Meaning | None:
    """Return what the header most likely stands for."""
    if (whole := interpret(header)) or len(header) > 120:
        return whole
    found, unit = _words_and_unit(header)
    best = min(_readings(found, unit), key=lambda meaning: meaning.rank, default=None)
    return Meaning("energy", best.rank, unit) if best and best.column == "power" and unit in ENERGY_UNITS else best


def is_disqualified(header: str) -> bool:
    """Tell whether a header says that it is no plain signal, whatever its values look like."""
    vocabulary = _vocabulary()
    return any(word in vocabulary.disqualifying or word in vocabulary.deviation for word in words(header))


def may_name_a_turbine(text: str) -> bool:
    """Such a name has a number or a single letter, and no statistic."""
    vocabulary, found = _vocabulary(), words(text)
    statistics = {*map(fold, aliases()["neutral"]), *vocabulary.deviation, *aliases()["statistics"]}
    return not statistics.intersection(found) and any(word.isdigit() or len(word) == 1 for word in found)


def is_corrected_for_density(header: str) -> bool:
    return any(fold(word) in fold(header) for word in aliases()["corrected"])


def _words_and_unit(header: str) -> tuple[list[str], str | None]:
    name, unit = split_unit(unicodedata.normalize("NFKC", header))
    if unit is None and (bare := re.fullmatch(r"(.*?\w)[ _.,-]+(m[/_ ]?s|km[/_ ]?h|\S{2,4})\s*", name)):
        last = parse_unit(bare[2])
        name, unit = (bare[1], last) if (last and last != "MW") or bare[2] == "MW" else (name, None)
    found = words(name)
    return [*found, unit.lower()] if unit in ("kW", "MW", *ENERGY_UNITS) else found, unit


def _readings(found: Sequence[str], unit: str | None) -> list[Meaning]:
    vocabulary, readings = _vocabulary(), []
    for first in range(len(found)):
        for stop in range(first + 1, min(first + _LONGEST_NAME, len(found)) + 1):
            rest = [word for word in (*found[:first], *found[stop:]) if word != (unit or "").lower()]
            for column, cost in vocabulary.names.get("".join(found[first:stop]), ()):
                if meaning := _among(rest, column, cost, unit, "".join(found)):
                    readings.append(meaning)
    return readings


def _among(rest: list[str], column: str, cost: int, unit: str | None, whole: str) -> Meaning | None:
    """Rank a name by the `rest` of its header."""
    vocabulary = _vocabulary()
    pairs = ["".join(pair) for pair in pairwise(rest)]
    if deviation := vocabulary.deviation.intersection([*rest, *pairs]):
        if column != "wind_speed":
            return None
        column, rest = "wind_speed_std", [word for word in rest if not any(word in each for each in deviation)]
    if "10" in rest and "min" in rest[rest.index("10") :][:2]:
        rest = [word for word in rest if word != "min"]
    forgiven = {"counter", "count"} if column == "energy" else set()
    never = aliases()["columns"][column].get("never", ())
    if vocabulary.disqualifying.intersection([*rest, *pairs]) - forgiven or any(fold(word) in whole for word in never):
        return None
    unknown = [word for word in rest if word not in vocabulary.harmless and not word.isdigit()]
    unknown = [word for word in unknown if word != "wind" or "turbine" not in rest]
    others = {other for word in unknown if word != "wind" for other, _ in vocabulary.names.get(word, ())}
    others -= {column, "turbine_id", *_KIN.get(column, ())}
    if cost == _CLEARLY_WEAK and _PARTS.intersection(rest):
        return None
    most = 0 if cost == _CLEARLY_WEAK else _MOST_UNKNOWN.get(column, _FEW_UNKNOWN)
    if others or len(unknown) > most or not fits(column, unit) or (column in TEXT_COLUMNS and cost):
        return None
    return Meaning(column, (PARTIAL + len(unknown) if unknown or cost else TAGGED) + cost + len(rest) / 100, unit)


#: Names of other signals that may stand beside a name without changing what it is. Any other does change it.
_KIN = {
    "wind_speed": ("air_density",),
    "energy": ("power",),
    "time": ("date", "minute"),
    "date": ("time",),
}
