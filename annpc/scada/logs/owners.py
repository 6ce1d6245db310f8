"""Whose events a log holds: by its turbine column, the line above its header, or the name of its file."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import pandas as pd

from annpc.errors import AnnpcError, quoted, warn
from annpc.scada.columns.headers import fold


@dataclass(frozen=True)
class Log:
    source: str
    stated: str | None  # the turbine that it names above its header
    events: pd.DataFrame  # `turbine` is empty where a row names none, and `kind` where it does not count


def events_of(name: str | None, logs: Sequence[Log], site: Collection[str]) -> Iterator[pd.DataFrame]:
    """Yield one turbine's events. `site` names those that its data came with. A log that names none is for all."""
    known = {*site, *([name] if name else [])}
    stated = [log.stated or _in_path(log.source, known) or "" for log in logs]
    owners = [log.events["turbine"].replace("", owner) for log, owner in zip(logs, stated, strict=True)]
    named = {*stated, *(owner for column in owners for owner in column.unique())} - {""}
    own = _own_names(name, named, known) if named else set()
    for log, owner in zip(logs, owners, strict=True):
        yield log.events[owner.isin({"", *own}) & (log.events["kind"] != "")]


def _in_path(source: str, known: Collection[str]) -> str | None:
    """Find a turbine's name, or one like it with another number, in the last parts of a path."""
    patterns = {name: r"[\W_]*".join(map(re.escape, re.findall(r"[^\W\d_]+|\d+", name))) for name in known}
    alike = [re.sub(r"\d+", r"\\d+", pattern) for name, pattern in patterns.items() if not name.isdigit()]
    path = PurePath(source)
    for part in (path.name, path.parent.name):
        for pattern in filter(None, (*sorted(patterns.values(), key=len, reverse=True), *alike)):
            if found := re.search(rf"(?<![^\W_]){pattern}(?![^\W_])", part, re.I):
                return found[0]
    return None


def _own_names(name: str | None, named: set[str], known: set[str]) -> set[str]:
    """Return the logs' names for this turbine. They may be spelt otherwise than the data's: Kelmarsh 1 for K01."""
    if name is not None:
        if same := {other for other in named if fold(other) == fold(name)}:
            return {name} if name in same and same & (known - {name}) else same
        unclaimed = {other for other in named if fold(other) not in map(fold, known)}
        alike = {other for other in unclaimed if [each for each in known if _same_turbine(other, each)] == [name]}
        if len(set(map(fold, alike))) == 1:
            return alike
        if all(any(_of_one_series(other, each) for each in known) for other in named):
            return set()
    if len(set(map(fold, named))) == 1 and len(known) <= 1:
        return named
    if name is None:
        raise AnnpcError(f"The status logs are of {quoted(sorted(named))}. Say which the data is of with --turbine.")
    warn(
        f"The status logs name {quoted(sorted(named))}, and none as {quoted([name])}. Give the turbines the same names."
    )
    return set()


def _parts(name: str) -> tuple[str, int | None]:
    found = re.fullmatch(r"(.*?)(\d+)", fold(name))
    return (found[1], int(found[2])) if found else (fold(name), None)


def _same_turbine(one: str, other: str) -> bool:
    return _parts(one)[1] is not None and _parts(one)[1] == _parts(other)[1] and _of_one_series(one, other)


def _of_one_series(one: str, other: str) -> bool:
    """Tell whether two names are made alike, as T1 and WTG02 are, or A and B."""
    (letters, number), (other_letters, other_number) = _parts(one), _parts(other)
    if number is None or other_number is None:
        return number == other_number and len(letters) == len(other_letters)
    short, long = sorted((letters, other_letters), key=len)
    return short in long
