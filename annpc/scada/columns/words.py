"""Finds the signal in a header that also has unknown words, such as a PLC tag, by splitting it into words."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, lru_cache
from itertools import pairwise

from annpc.scada.columns.headers import (
    LOOSE,
    MAX_HEADER_LENGTH,
    MIN_WEAK_WORD_LENGTH,
    TEXT_COLUMNS,
    WEAK_QUALIFIED,
    Meaning,
    aliases,
    fold,
    match_whole_header,
    split_unit,
)
from annpc.scada.units import ENERGY_UNITS, is_unit_of, parse_unit

# Two more ranks, between and after those of `headers`.
TAGGED = LOOSE + 0.5  # a name among known parts of tags: "grWindSpeed"
PARTIAL = WEAK_QUALIFIED + 0.5  # a name among unknown words, each of which adds one


@dataclass(frozen=True)
class WordLimits:
    """Thresholds of matching a header word by word."""

    #: Unknown words in a header of power or wind speed. It is high, as the power curve test checks the choice.
    max_unknown_in_curve_header: int = 4
    #: Unknown words in a header of the time, whose values are checked too.
    max_unknown_in_time_header: int = 3
    #: Unknown words in any other header, for which the values are a poor check.
    max_unknown_in_other_header: int = 1
    #: Words in a row that are tried as one name.
    max_name_words: int = 6
    #: Ranks that an abbreviation from the `short` group loses.
    short_name_penalty: int = 1
    #: Ranks that a weak name loses. Such a name allows no unknown word.
    weak_name_penalty: int = 3
    #: Other words that cost one rank together. So they only break ties, in favour of the shorter header.
    words_per_rank: int = 100
    #: Characters. A shorter word is not sought inside other words, where it would occur by accident.
    min_embedded_length: int = 5
    #: Similarity, from 0 to 1, at which a word counts as a misspelling of a known one.
    min_spelling_similarity: float = 0.88


LIMITS = WordLimits()

#: A run of digits, a run of capitals, or a word with at most one capital at its start.
_WORD = re.compile(r"\d+|[A-ZÀ-Þ]+(?![^\W\d_A-ZÀ-Þ])|[A-ZÀ-Þ]?[^\W\d_A-ZÀ-Þ]+")
#: A name, and then what may be a unit without brackets.
_TRAILING_UNIT = re.compile(r"(.*?\w)[ _.,-]+(m[/_ ]?s|km[/_ ]?h|\S{2,4})\s*")
_SPELL_CHECKED = (
    "direction",
    "temperature",
    "velocity",
    "speed",
    "humidity",
    "pressure",
    "density",
    "nacelle",
    "power",
)
#: Tags of machine parts. A speed or a temperature of these is not the air's.
_MACHINE_PARTS = frozenset({"wgen", "wrot", "wcnv", "wyaw", "wtrm", "rtr", "blds"})
#: Names that are clear as a whole header, but weak among other words.
_VAGUE_NAMES = ("spd", "dir", "yaw", "va", "ba", "ya", "wa", "rs", "ot", "ts")
#: Other signals that a signal's header may name too, as "Density corrected wind speed" does. Any other rules it out.
_COMPATIBLE_SIGNALS = {
    "wind_speed": ("air_density",),
    "energy": ("power",),
    "time": ("date", "minute"),
    "date": ("time",),
}


@dataclass(frozen=True)
class _Vocabulary:
    """The folded words of aliases.yaml, by their effect on a header."""

    names: dict[str, list[tuple[str, int]]]  # to each signal that a name may stand for, with the penalty in ranks
    harmless: frozenset[str]
    disqualifying: frozenset[str]
    deviation: frozenset[str]
    embedded: list[str]  # those that are sought inside other words: the disqualifying first, and then the longest


@cache
def _vocabulary() -> _Vocabulary:
    names = _names_with_penalties()
    harmless = _folded_words("neutral") | _folded_words("qualifiers") | _folded_words("tags")
    disqualifying = _folded_words("disqualifying")
    deviation = _folded_words("deviation")
    all_words = {*names, *harmless, *disqualifying, *deviation}
    embedded = [word for word in all_words if len(word) >= LIMITS.min_embedded_length or _is_chinese(word)]
    embedded.sort(key=lambda word: (word not in disqualifying, -len(word), word))
    return _Vocabulary(
        names=names, harmless=harmless, disqualifying=disqualifying, deviation=deviation, embedded=embedded
    )


def _names_with_penalties() -> dict[str, list[tuple[str, int]]]:
    penalties = {"names": 0, "also": 0, "short": LIMITS.short_name_penalty, "weak": LIMITS.weak_name_penalty}
    names: dict[str, list[tuple[str, int]]] = {}
    for column, groups in aliases()["columns"].items():
        for group, group_penalty in penalties.items():
            for name in map(fold, groups.get(group, ())):
                if group == "weak" and len(name) < MIN_WEAK_WORD_LENGTH:
                    continue
                penalty = LIMITS.weak_name_penalty if name in _VAGUE_NAMES else group_penalty
                names.setdefault(name, []).append((column, penalty))
    return names


def _folded_words(key: str) -> frozenset[str]:
    return frozenset(fold(str(word)) for word in aliases()[key])


def _is_chinese(word: str) -> bool:
    return bool(re.search(r"[\u3400-\u9fff]", word))


def spans(text: str) -> list[tuple[int, int]]:
    """Return the start and stop of each word. Words end at punctuation, digits and changes of case."""
    return [match.span() for match in _WORD.finditer(text)]


def words(text: str) -> list[str]:
    """Return the folded words of a text, with compounds split."""
    found: list[str] = []
    for start, stop in spans(text):
        found += _split_compound(fold(text[start:stop]))
    return found


@lru_cache(maxsize=4096)
def _split_compound(word: str) -> tuple[str, ...]:
    """Split a compound, or Chinese text, at the known words in it, and correct small misspellings."""
    if not word:
        return ()
    vocabulary = _vocabulary()
    if word in vocabulary.names or word in vocabulary.harmless or word in vocabulary.disqualifying:
        return (word,)
    for known in vocabulary.embedded:
        if known in word:
            before, _, after = word.partition(known)
            return (*_split_compound(before), known, *_split_compound(after))
    corrected = get_close_matches(word, _SPELL_CHECKED, n=1, cutoff=LIMITS.min_spelling_similarity)
    return (corrected[0] if corrected else word,)


@lru_cache(maxsize=16384)
def match_header(header: str) -> Meaning | None:
    """Return what the header most likely stands for, even if some of its words are unknown."""
    exact = match_whole_header(header)
    if exact or len(header) > MAX_HEADER_LENGTH:
        return exact
    header_words, unit = _words_and_unit(header)
    best = min(_possible_meanings(header_words, unit), key=lambda meaning: meaning.rank, default=None)
    if best and best.column == "power" and unit in ENERGY_UNITS:
        return Meaning("energy", best.rank, unit=unit)
    return best


def is_disqualified(header: str) -> bool:
    """Tell whether a header has a word, such as "reactive" or "std", that rules out the mean of a plain signal."""
    vocabulary = _vocabulary()
    return any(word in vocabulary.disqualifying or word in vocabulary.deviation for word in words(header))


def may_name_a_turbine(text: str) -> bool:
    """Tell whether the text has a number or a single letter, as turbines' names do, and no statistic."""
    found = words(text)
    statistics = {*map(fold, aliases()["neutral"]), *_vocabulary().deviation, *aliases()["statistics"]}
    return statistics.isdisjoint(found) and any(word.isdigit() or len(word) == 1 for word in found)


def is_corrected_for_density(header: str) -> bool:
    """Tell whether a wind speed's header says that it is normalised for air density."""
    return any(fold(word) in fold(header) for word in aliases()["corrected"])


def _words_and_unit(header: str) -> tuple[list[str], str | None]:
    """Split a header into words and a unit. A unit of power or energy is a word too, as it names the signal."""
    name, unit = split_unit(unicodedata.normalize("NFKC", header))
    trailing = _TRAILING_UNIT.fullmatch(name) if unit is None else None
    if trailing:
        trailing_unit = parse_unit(trailing[2])
        means_average = trailing_unit == "MW" and trailing[2] != "MW"  # "Mw" is short for the German Mittelwert
        if trailing_unit and not means_average:
            name = trailing[1]
            unit = trailing_unit
    found = words(name)
    if unit and unit in ("kW", "MW", *ENERGY_UNITS):
        found.append(unit.lower())
    return found, unit


def _possible_meanings(header_words: Sequence[str], unit: str | None) -> list[Meaning]:
    """Try every run of words as a signal's name, and rank each match by the other words."""
    names = _vocabulary().names
    whole_header = "".join(header_words)
    unit_word = (unit or "").lower()
    meanings = []
    for start in range(len(header_words)):
        last_stop = min(start + LIMITS.max_name_words, len(header_words))
        for stop in range(start + 1, last_stop + 1):
            name = "".join(header_words[start:stop])
            other_words = [word for word in (*header_words[:start], *header_words[stop:]) if word != unit_word]
            for column, penalty in names.get(name, ()):
                meaning = _ranked_meaning(column, penalty, other_words, unit, whole_header)
                if meaning:
                    meanings.append(meaning)
    return meanings


def _ranked_meaning(
    column: str, penalty: int, other_words: list[str], unit: str | None, whole_header: str
) -> Meaning | None:
    """Rank a signal's name by the other words of its header. Return None if they rule it out."""
    vocabulary = _vocabulary()
    word_pairs = ["".join(pair) for pair in pairwise(other_words)]  # such as "set point" and "std dev"
    deviation_words = vocabulary.deviation.intersection([*other_words, *word_pairs])
    if deviation_words:
        if column != "wind_speed":
            return None
        column = "wind_speed_std"
        other_words = [word for word in other_words if not any(word in each for each in deviation_words)]
    other_words = _without_minutes(other_words)
    if _is_ruled_out(column, [*other_words, *word_pairs], whole_header) or not is_unit_of(column, unit):
        return None
    if column in TEXT_COLUMNS and penalty:
        return None

    unknown = [word for word in other_words if word not in vocabulary.harmless and not word.isdigit()]
    if "turbine" in other_words:
        unknown = [word for word in unknown if word != "wind"]
    if penalty == LIMITS.weak_name_penalty and (unknown or _MACHINE_PARTS.intersection(other_words)):
        return None
    if len(unknown) > _max_unknown_words(column) or _names_another_signal(column, unknown):
        return None
    rank = PARTIAL + len(unknown) if unknown or penalty else TAGGED
    return Meaning(column, rank + penalty + len(other_words) / LIMITS.words_per_rank, unit=unit)


def _without_minutes(header_words: list[str]) -> list[str]:
    """Drop "min" from a header with "10 min", where it does not mean a minimum."""
    if "10" not in header_words:
        return header_words
    after_ten = header_words.index("10") + 1
    if header_words[after_ten : after_ten + 1] != ["min"]:
        return header_words
    return [word for word in header_words if word != "min"]


def _is_ruled_out(column: str, other_words: list[str], whole_header: str) -> bool:
    """Tell whether the header has a disqualifying word, or one from the signal's `never` group."""
    disqualifying = _vocabulary().disqualifying.intersection(other_words)
    if column == "energy":
        disqualifying -= {"counter", "count"}
    never = aliases()["columns"][column].get("never", ())
    return bool(disqualifying) or any(fold(word) in whole_header for word in never)


def _max_unknown_words(column: str) -> int:
    if column in ("power", "wind_speed"):
        return LIMITS.max_unknown_in_curve_header
    if column == "time":
        return LIMITS.max_unknown_in_time_header
    return LIMITS.max_unknown_in_other_header


def _names_another_signal(column: str, other_words: list[str]) -> bool:
    allowed = {column, "turbine_id", *_COMPATIBLE_SIGNALS.get(column, ())}
    for word in other_words:
        signals = {signal for signal, _ in _vocabulary().names.get(word, ())}
        if word != "wind" and not signals <= allowed:
            return True
    return False
