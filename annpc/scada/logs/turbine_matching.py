"""Selects the events of one turbine from the status logs of a site.

An event's turbine comes from the log's turbine column, else a line above its header, else the name of its file or
folder. The logs may spell a name differently from the SCADA data, as Kelmarsh 1 for K01.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath

import pandas as pd

from annpc.errors import AnnpcError, quoted, warn
from annpc.scada.columns.headers import fold
from annpc.scada.logs.meaning import IGNORED

_LETTERS_OR_DIGITS = r"[^\W\d_]+|\d+"
_ANY_SEPARATORS = r"[\W_]*"
#: What a log calls all the turbines, as `fold` spells it. "*" folds to nothing.
_WHOLE_SITE = r"(?:all|alle|tous|toutes|todos|tutti|tutte)(?:turbines|wtgs?|wea|anlagen)?"
_WHOLE_SITE += r"|(?:whole|wind)?(?:site|farm|park|plant)|"
_LIST_SEPARATOR = r"\s*[,;+&/]\s*|\s+and\s+"
#: T1-T4, or T1 to T4.
_RANGE = r"(?P<prefix>[^\W\d]+[ _]?)(?P<first>\d{1,3}) ?(?:-|–|to) ?(?P=prefix)(?P<last>\d{1,3})"
_LETTER_OR_DIGIT = r"[^\W_]"


@dataclass(frozen=True)
class Log:
    """One file or sheet of events."""

    source: str
    #: The turbine that is named above the header.
    stated_turbine: str | None
    #: `start`, `end`, `kind`, `reason`, `is_stated` and `turbine`, which is empty where a row names none.
    events: pd.DataFrame
    #: The header of each column that was used.
    columns: Mapping[str, str] = field(default_factory=dict)
    #: A warning of the rows that could not be used, if there are any.
    left_out: str = ""


def events_of_turbine(
    turbine: str | None, logs: Sequence[Log], site_turbines: Collection[str]
) -> Iterator[pd.DataFrame]:
    """Yield, from each log, the events that count for a turbine. Events that name no turbine count for all.

    `turbine` is None if the SCADA data names none. `site_turbines` are all the turbines in the files that it came from.
    """
    data_names = set(site_turbines)
    if turbine:
        data_names.add(turbine)

    # For each log: from each text in its turbine column, to the turbines that it names. None stands for all.
    named_by_log = []
    log_names: set[str] = set()
    for log in logs:
        default_name = log.stated_turbine or _turbine_in_path(log.source, data_names) or ""
        named = {text: _names_in(text or default_name, data_names) for text in ("", *log.events["turbine"].unique())}
        named_by_log.append(named)
        log_names.update(*named.values())

    matching_names = _matching_log_names(turbine, log_names, data_names) if log_names else set()
    for log, named in zip(logs, named_by_log, strict=True):
        texts = [text for text, names in named.items() if not names or matching_names.intersection(names)]
        yield log.events[log.events["turbine"].isin(texts) & (log.events["kind"] != IGNORED)]


def _names_in(text: str, data_names: Collection[str]) -> list[str]:
    """Return the turbines in a cell such as "T1", "T1, T2" or "T1-T4"; and none if it stands for the whole site."""
    if text and fold(text) in map(fold, data_names):
        return [text]
    if re.fullmatch(_WHOLE_SITE, fold(text)):
        return []
    if span := re.fullmatch(_RANGE, text):
        numbers = range(int(span["first"]), int(span["last"]) + 1)
        return [f"{span['prefix']}{number:0{len(span['first'])}}" for number in numbers] or [text]
    parts = re.split(_LIST_SEPARATOR, text)
    return parts if all(_fits_naming_scheme(part, data_names) for part in parts) else [text]


def _turbine_in_path(source: str, data_names: Collection[str]) -> str | None:
    """Find a turbine's name in the name of a file or of its folder.

    Known names are tried first, from the longest. Then come the same names with any other number, so that the log of
    a turbine which is not in the data is not taken to be for all turbines.
    """
    exact_patterns = []
    any_number_patterns = []
    for name in data_names:
        pieces = re.findall(_LETTERS_OR_DIGITS, name)
        pattern = _ANY_SEPARATORS.join(map(re.escape, pieces))
        if not pattern:
            continue
        exact_patterns.append(pattern)
        if not name.isdigit():
            any_number_patterns.append(re.sub(r"\d+", r"\\d+", pattern))
    patterns = sorted(exact_patterns, key=len, reverse=True) + any_number_patterns

    path = PurePath(source)
    for part in (path.name, path.parent.name):
        for pattern in patterns:
            match = re.search(rf"(?<!{_LETTER_OR_DIGIT}){pattern}(?!{_LETTER_OR_DIGIT})", part, re.IGNORECASE)
            if match:
                return match[0]
    return None


def _matching_log_names(turbine: str | None, log_names: set[str], data_names: set[str]) -> set[str]:
    """Return those of the logs' turbine names that stand for `turbine`."""
    if turbine is not None:
        matches = _match_by_spelling(turbine, log_names, data_names) or _match_by_number(turbine, log_names, data_names)
        if matches:
            strangers = sorted(name for name in log_names - matches if not _fits_naming_scheme(name, data_names))
            if strangers:
                warn(
                    f"The status logs have events of {quoted(strangers)}, which is no turbine's name, so they are left "
                    'out. Call an event of the whole site "All".'
                )
            return matches
        if all(_fits_naming_scheme(name, data_names) for name in log_names):
            return set()  # the logs are of other turbines of the site
    if _are_one_name(log_names) and len(data_names) <= 1:
        return log_names  # one turbine on each side, so the names need not agree
    listed = quoted(sorted(log_names))
    if turbine is None:
        raise AnnpcError(f"The status logs are of {listed}. Say which the data is of with --turbine.")
    warn(f"The status logs name {listed}, and none as {quoted([turbine])}. Give the turbines the same names.")
    return set()


def _match_by_spelling(turbine: str, log_names: set[str], data_names: set[str]) -> set[str]:
    """Return the log names that equal `turbine`, apart from case, accents and punctuation."""
    matches = {name for name in log_names if fold(name) == fold(turbine)}
    other_turbines = data_names - {turbine}
    if turbine in matches and matches & other_turbines:  # as with turbines 1-11 and 11-1
        return {turbine}
    return matches


def _match_by_number(turbine: str, log_names: set[str], data_names: set[str]) -> set[str]:
    """Return the spellings of the one log name whose number fits `turbine` and no other, as WTG 01 fits T1."""
    folded_data_names = set(map(fold, data_names))
    matches = set()
    for log_name in log_names:
        if fold(log_name) in folded_data_names:
            continue
        candidates = [name for name in data_names if _have_same_number_and_scheme(log_name, name)]
        if candidates == [turbine]:
            matches.add(log_name)
    return matches if _are_one_name(matches) else set()


def _are_one_name(names: Collection[str]) -> bool:
    return len(set(map(fold, names))) == 1


def _fits_naming_scheme(log_name: str, data_names: Collection[str]) -> bool:
    return any(_have_same_scheme(log_name, name) for name in data_names)


def _prefix_and_number(name: str) -> tuple[str, int | None]:
    """Split "WTG 01" into "wtg" and 1. The number is None if the name does not end in one."""
    match = re.fullmatch(r"(.*?)(\d+)", fold(name))
    if match:
        return match[1], int(match[2])
    return fold(name), None


def _have_same_number_and_scheme(name: str, other_name: str) -> bool:
    _, number = _prefix_and_number(name)
    _, other_number = _prefix_and_number(other_name)
    return number is not None and number == other_number and _have_same_scheme(name, other_name)


def _have_same_scheme(name: str, other_name: str) -> bool:
    """Return whether two names could be of one site.

    Names with numbers are if one prefix contains the other, as in T1 and WTG02. Names with none are if they are
    equally long, as A and B.
    """
    prefix, number = _prefix_and_number(name)
    other_prefix, other_number = _prefix_and_number(other_name)
    if number is None and other_number is None:
        return len(prefix) == len(other_prefix)
    if number is None or other_number is None:
        return False
    return prefix in other_prefix or other_prefix in prefix
