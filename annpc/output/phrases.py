"""Counts, dates and turbines' names in words, for findings and pages."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

#: Turbines that a sentence names. Of more, it names a few and counts the rest.
MAX_LISTED_TURBINES = 4
#: Digits to which each number in a name is padded, so that sorting as text sorts by value.
_PADDED_DIGITS = 20


def date_range(first: pd.Timestamp, last: pd.Timestamp) -> str:
    """Name the days from one time to another, both included."""
    if first.date() == last.date():
        return f"{first:%Y-%m-%d}"
    return f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"


def count_of(count: int, noun: str) -> str:
    """Return the count with its noun, such as "1 row" or "2 lasting losses"."""
    if count == 1:
        return f"{count:,} {noun}"
    plural = f"{noun}es" if noun.endswith("s") else f"{noun}s"
    return f"{count:,} {plural}"


def natural_sort(names: Iterable[str]) -> list[str]:
    """Sort names with their numbers by value: T2 before T10."""
    return sorted(names, key=_pad_numbers)


def _pad_numbers(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(_PADDED_DIGITS), name)


def list_turbines(names: Sequence[str]) -> str:
    """Name turbines as the subject of a sentence, such as "T1, T2 and T3"."""
    names = natural_sort(names)
    if len(names) == 1:
        return names[0] or "The turbine"
    if len(names) > MAX_LISTED_TURBINES:
        return f"{len(names)} turbines ({', '.join(names[: MAX_LISTED_TURBINES - 1])} and others)"
    return f"{', '.join(names[:-1])} and {names[-1]}"
