"""Splits a wide table whose headers are long tags, such as SITE.PLANT2.LINE1.WTG4.AVG.Wind Speed, by turbine.

Such a header is a path to the turbine, and a signal's name at one end. The paths may differ in more than the turbine's
number, as when the table holds several plants.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from annpc.scada.columns.headers import WEAK, match_whole_header
from annpc.scada.columns.words import is_disqualified

_SEPARATORS = r"[\s_.:/|\\-]+"
#: For each turbine: by the position of each of its columns, the signal's part of the header.
ColumnsByTurbine = dict[str, dict[int, str]]


@lru_cache(maxsize=16384)
def path_and_signal(header: str) -> tuple[str, str, str] | None:
    """Return a header's path, the longest run of words at either end that names a signal, and that signal."""
    splits = []
    for separator in re.finditer(_SEPARATORS, header):
        before, after = header[: separator.start()], header[separator.end() :]
        splits += [(before, after), (after, before)]
    for path, name in sorted(splits, key=lambda split: -len(split[1])):
        meaning = match_whole_header(name)
        is_clear = meaning is not None and (meaning.rank < WEAK or meaning.unit is not None) and not meaning.height
        # A number in the name would be the turbine's, which belongs to the path.
        if path and meaning and is_clear and not re.search(r"\d", _without_unit(name)):
            return path, name, meaning.column
    return None


def _without_unit(name: str) -> str:
    return re.sub(r"[(\[].*", "", name)


def columns_by_turbine(headers: Sequence[str]) -> ColumnsByTurbine:
    """Return the columns of each path that has a wind speed and a power, under a short name that tells it apart."""
    columns: ColumnsByTurbine = defaultdict(dict)
    signals: dict[str, set[str]] = defaultdict(set)
    for position, header in enumerate(headers):
        if split := path_and_signal(header):
            path, name, signal = split
            columns[path][position] = name
            signals[path].add(signal)
    paths = [path for path in columns if "wind_speed" in signals[path] and signals[path] & {"power", "energy"}]
    paths = [path for path in paths if re.search(r"\d", path)]
    names = short_names(paths)
    # Paths that differ by a word such as "max" or "forecast" are statistics of one turbine.
    return {name: columns[path] for name, path in zip(names, paths, strict=True) if not _is_statistic(path, paths)}


def _is_statistic(path: str, paths: Sequence[str]) -> bool:
    shared = set.intersection(*(set(_words(each)) for each in paths))
    own_words = [word for word in _words(path) if word not in shared]
    return any(
        word.isalpha() and word.lower() not in ("park", "farm", "plant") and is_disqualified(word) for word in own_words
    )


def _words(path: str) -> list[str]:
    return [word for word in re.split(_SEPARATORS, path) if word]


def short_names(paths: Sequence[str]) -> list[str]:
    """Name each path by its last word with a number in it, if that tells all apart; else by the words that differ."""
    words = [_words(path) for path in paths]
    shared = set.intersection(*map(set, words)) if words else set()
    own_words = [[word for word in each if word not in shared] or each for each in words]
    numbered = [next((word for word in reversed(each) if re.search(r"\d", word)), each[-1]) for each in own_words]
    if len(set(numbered)) == len(paths) and not any(word.isdigit() for word in numbered):
        return numbered
    joined = [".".join(each) for each in own_words]
    is_clear = len(set(joined)) == len(paths) and not any(name.isdigit() for name in joined)
    return joined if is_clear else list(paths)
