"""Writes out what `annpc init` made of a site's files, as a short config with comments.

What is sure stands as a setting. A guess stands as a comment, so that annpc keeps warning of it until the user has
stated it. The exception is a guessed column, without which nothing could be read.
"""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from annpc.cleaning.ratings import RatedPowerEstimate
from annpc.output.phrases import count_of
from annpc.scada.doubts import Doubt
from annpc.scada.logs.messages import commonest_messages
from annpc.scada.logs.turbine_matching import Log
from annpc.scada.options import Meaning, ReadOptions
from annpc.scada.provenance import Provenance
from annpc.settings import Settings
from annpc.workflow.config import BUILTIN, DataConfig

#: Characters of a comment that quotes the user's files.
MAX_QUOTE_LENGTH = 200
_HEADING = """\
# What annpc made of these files. Check it, and then give this file in place of the data:
#     annpc fleet THIS_FILE --monitor --out site
# Look at each line that says GUESS. To state one that starts with "#", correct it and delete that sign.
"""
_CATEGORIES = ", ".join(get_args(Meaning))
_WRITTEN_ELSEWHERE = ("status_log", "time_zone", "commissioned", "retired")
_SCHEDULES_EXAMPLE = [
    "# Bat stops, quiet modes and sector management count as downtime, unless they are declared like this:",
    "# schedules:",
    '#   - { name: Bats, months: [6, 7, 8], hours: ["20:00", "05:00"], wind_speed: [0, 6], temperature: [10, null] }',
]
_SITE_EXAMPLES = [
    "# contract: { excused: [grid] }  # the categories of stops that your contract counts as available",
    "# turbines: { NAME: { commissioned: 2021-03-01, retired: null } }  # for one that was not in service all along",
]


@dataclass(frozen=True)
class Draft:
    rows: pd.DataFrame
    logs: Sequence[Log]
    #: What the user gave, by flags or in answers.
    stated: DataConfig
    #: The likeliest answers to the questions without which the files cannot be read.
    guesses: Sequence[Doubt]
    #: What reading went on with, though it could be otherwise.
    doubts: Sequence[Doubt]
    columns_suit_all_files: bool

    def doubt(self, key: str) -> Doubt | None:
        return next((doubt for doubt in (*self.guesses, *self.doubts) if doubt.key == key), None)


def config_text(draft: Draft, folder: Path) -> str:
    """Return the config. Its paths are seen from `folder`, where it is to lie."""
    stated = draft.stated
    lines = [f"data: {_paths(stated.data, folder)}"]
    for key in ("turbine_id", "start", "end", "time_zone", "commissioned", "retired"):
        if getattr(stated, key):
            lines.append(f"{key}: {_value(getattr(stated, key))}")
    if not stated.time_zone:
        zone = _value(stated.read.time_zone or "UTC")
        lines.append(f"# time_zone: {zone}  # GUESS: the site's own clock, for its days, months and schedules")
    lines += ["", "read:", *_indented(_reading(draft, folder)), "", *_turbines(draft)]
    cleaning = [*_status_log(draft, folder), *_other_keys(stated.clean, but_for=_WRITTEN_ELSEWHERE)]
    if not stated.clean.schedules:
        cleaning += _SCHEDULES_EXAMPLE
    lines += ["", "clean:", *_indented(cleaning), "", *_SITE_EXAMPLES]
    return "\n".join([_HEADING, *lines, ""])


def _reading(draft: Draft, folder: Path) -> Iterator[str]:
    provenance = Provenance.of(draft.rows)
    stated = draft.stated.read
    reading = provenance.reading or ReadOptions()
    columns = []
    for signal, header in {**provenance.columns, **stated.columns}.items():
        line = f"{signal}: {_value(header)}"
        doubt = draft.doubt(f"read.columns.{signal}")
        if doubt:
            columns.append(f"{line}  {_guess(doubt)}")
        elif signal in stated.columns or draft.columns_suit_all_files:
            by_values = any(note.startswith(f"{signal} is") and "by its values" in note for note in provenance.notes)
            columns.append(f"{line}  # GUESS by its values, and not by its name" if by_values else line)
        else:
            columns.append(f"# {line}  # in the first file; the others differ")
    yield from _section("columns", columns)
    if provenance.unused:
        yield f"  {_comment(f'Not used: {provenance.unused}')}"

    units = []
    for signal in dict.fromkeys(["power", *reading.units, *provenance.columns]):
        doubt = draft.doubt(f"read.units.{signal}")
        by_range = any(note.startswith(f"{signal} ") and "by its range" in note for note in provenance.notes)
        unit = stated.units.get(signal) or reading.units.get(signal) or ("kW" if signal == "power" else None)
        if doubt:
            units.append(f"# {signal}: {_value(doubt.taken)}  {_guess(doubt)}")
        elif unit and (signal in stated.units or draft.columns_suit_all_files):
            units.append(f"{signal}: {_value(unit)}" + ("  # GUESS by the size of its values" if by_range else ""))
    yield from _section("units", units)

    found = {"time_zone": None, "stamp": None, "day_first": reading.day_first, "decimal": None}
    for key, value in found.items():
        doubt = draft.doubt(f"read.{key}")
        value = value if getattr(stated, key) is None else getattr(stated, key)
        if doubt:
            yield f"# {key}: {doubt.taken if key == 'day_first' else _value(doubt.taken)}  {_guess(doubt)}"
        elif value is not None:
            yield f"{key}: {_value(value)}"
        elif key == "stamp" and "time" in draft.rows:
            is_end = any("mark the end" in note for note in provenance.notes)
            yield (
                '# stamp: "end"  # as the file says'
                if is_end
                else '# stamp: "start"  # GUESS: or "end", of each period'
            )
    joins = [join.as_stored() | {"path": _relative(join.path, folder)} for join in stated.join]
    if joins:
        yield f"join: {_value(joins)}"
    yield from _other_keys(stated, but_for=["columns", "units", "join", *found])


def _turbines(draft: Draft) -> Iterator[str]:
    """List the turbines, each with the rating that its rows suggest."""
    rows = draft.rows
    given = draft.stated.turbine.given
    by_turbine = dict(list(rows.groupby("turbine_id", observed=True))) if "turbine_id" in rows else {"": rows}
    ratings = {}
    for name, own_rows in by_turbine.items():
        estimate = RatedPowerEstimate.of(own_rows)
        ratings[str(name)] = f"{estimate.top_power:g}" if estimate else "none"
    if len(ratings) > 1 or "" not in ratings:
        yield f"# The turbines, with the power [kW] at which each tops out ({len(ratings)}):"
        for rating in dict.fromkeys(ratings.values()):
            yield _comment(
                f"    {rating}: {', '.join(name for name in ratings if ratings[name] == rating)}", limit=None
            )

    lines = [f"{key}: {_value(value)}" for key, value in given.items()]
    if "rated_power" not in given:
        commonest = pd.Series(ratings).mode()[0]
        lines.append(f"# rated_power: {commonest}  # GUESS [kW]. Unless it is stated, each turbine's is estimated")
    yield from _section("turbine", lines)
    if len(set(ratings.values())) > 1:
        yield _comment(
            f"turbines: {{ {_value(next(iter(ratings)))}: {{ turbine: {{ rated_power: ... }} }} }} gives one its own."
        )


def _status_log(draft: Draft, folder: Path) -> Iterator[str]:
    stated = draft.stated.clean.status_log
    if not stated.path:
        return
    lines = [f"path: {_paths(stated.path, folder)}"]
    logs = [log for log in draft.logs if log.columns]
    for columns in {_value(log.columns): log for log in logs}:
        is_of_all = all(_value(log.columns) == columns for log in logs) and len(logs) == len(draft.logs)
        if is_of_all:
            lines += _section(
                "columns",
                [f"{role}: {_value(header)}" for role, header in {**logs[0].columns, **stated.columns}.items()],
            )
        else:
            lines.append(_comment(f"columns: {columns}  # in some of the logs"))
    if doubt := draft.doubt("clean.status_log.day_first"):
        lines.append(f"# day_first: {doubt.taken}  {_guess(doubt)}")
    has_columns = any(line == "columns:" for line in lines)
    lines += _other_keys(stated, but_for=["path", *(["columns"] if has_columns else [])])

    if logs:
        event_count = sum(len(log.events) for log in logs)
        lines.append(f"# The commonest messages of the {event_count:,} events, and what annpc takes each for:")
        lines.append(f"# To change one, delete the sign before it and before meanings. Choose from: {_CATEGORIES}")
        lines.append("# meanings:")
        for each in commonest_messages(logs):
            lines.append(
                f"#   {_value(each.words)}: {each.category}  # {each.effect}; {count_of(each.events, 'event')}"
            )
    yield from _section("status_log", lines)


def _other_keys(settings: Settings, but_for: Sequence[str]) -> list[str]:
    return [f"{key}: {_value(value)}" for key, value in settings.as_stored().items() if key not in but_for]


def _section(key: str, lines: Sequence[str]) -> list[str]:
    return [f"{key}:", *_indented(lines)] if lines else []


def _indented(lines: Any) -> list[str]:
    return [f"  {line}" for line in lines]


def _guess(doubt: Doubt) -> str:
    return _comment(f"GUESS: or {', '.join(doubt.alternatives)}. {doubt.reason}")


def _comment(text: str, limit: int | None = MAX_QUOTE_LENGTH) -> str:
    """A user's text must not end the comment, so whatever cannot be printed becomes a space."""
    return "# " + "".join(character if character.isprintable() else " " for character in text[:limit])


def _value(value: Any) -> str:
    """Write a value as JSON, which YAML reads too. Curly quotes are escaped, or reading would straighten them."""
    text = json.dumps(value, ensure_ascii=False)
    return "".join(each if each.isprintable() and each not in "“”‘’" else json.dumps(each)[1:-1] for each in text)


def _paths(paths: Sequence[Any], folder: Path) -> str:
    relative = _relative(paths, folder)
    return _value(relative[0] if len(relative) == 1 else relative)


def _relative(paths: Sequence[Any], folder: Path) -> list[str]:
    """Write a path in or beside the config's folder as seen from there, so that both can be moved together."""
    texts = []
    for text in map(str, paths):
        path = Path(os.path.normpath(Path(text).expanduser().absolute()))
        if text.startswith(BUILTIN):
            texts.append(text)
        elif path.is_relative_to(folder.parent):
            texts.append(Path(os.path.relpath(path, folder)).as_posix())
        else:
            texts.append(path.as_posix())
    return texts
