"""Choosing one column of a table for each signal."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from annpc.errors import AnnpcError, quoted, suggest
from annpc.scada.columns.headers import WEAK, Meaning, fold, interpret, split_unit, with_subheads
from annpc.scada.formats.table import Table
from annpc.scada.options import FileOptions
from annpc.scada.units import fits, parse_unit


@dataclass(frozen=True)
class Choice:
    position: int
    unit: str | None = None
    guessed: bool = False  # from a weak name, so the values have yet to bear it out
    zone: str | None = None


@dataclass
class Choices:
    signals: dict[str, Choice] = field(default_factory=dict)
    #: By height: a wind speed, or its east and north components.
    profile: dict[float, list[Choice]] = field(default_factory=dict)
    is_mast: bool = False


def find_column(table: Table, name: str) -> int | None:
    """Find a column that the user named: as spelt, or else whatever its case, punctuation and unit."""
    for same in (str, fold, lambda text: fold(split_unit(text)[0])):
        found = [i for i, header in enumerate(table.names) if same(header) == same(name) != ""]
        if len(found) > 1:
            raise AnnpcError(f"{table.source}: {len(found)} columns are named {quoted([name])}. Rename one.")
        if found:
            return found[0]
    return None


def choose_columns(
    table: Table, options: FileOptions, remembered: Mapping[str, str | None], hub_height: float | None
) -> Choices:
    """Choose by the options first, then by a checkpoint's `remembered` choices, then by name."""
    headers = [with_subheads(name, table.under(i)) for i, name in enumerate(table.names)]
    meanings = [interpret(header) for header in headers]

    def named(column: str, name: str) -> Choice:
        position = find_column(table, name)
        if position is None:
            raise AnnpcError(f"{table.source} has no column {quoted([name])}. {suggest(name, table.names)}")
        meaning, bare = meanings[position], re.split(r"[ _]", headers[position])[1:][-1:]
        unit = meaning.unit if meaning else split_unit(headers[position])[1] or parse_unit("".join(bare))
        return Choice(position, unit if fits(column, unit) else None, zone=meaning.zone if meaning else None)

    known = {c: name for c, name in remembered.items() if name is None or find_column(table, name) is not None}
    wanted = known | options.columns
    choices = Choices({column: named(column, name) for column, name in wanted.items() if name is not None})
    taken = {choice.position for choice in choices.signals.values()}
    candidates: dict[str, dict[int, Meaning]] = defaultdict(dict)
    for position, meaning in enumerate(meanings):
        if meaning:
            candidates[meaning.column][position] = meaning
    choices.is_mast = "power" not in candidates and "power" not in choices.signals
    for column, found in candidates.items():
        free = {position: meaning for position, meaning in found.items() if position not in taken}
        if free and column not in wanted:
            position = _best(table, column, free, choices, meanings, hub_height)
            best = free[position]
            choices.signals[column] = Choice(position, best.unit, best.rank >= WEAK, best.zone)
    choices.profile = {height: [named("wind_speed", name)] for height, name in options.heights.items()} or _profile(
        table, candidates.get("wind_speed", {}), choices.signals.get("wind_speed")
    )
    return choices


def _best(
    table: Table,
    column: str,
    found: dict[int, Meaning],
    choices: Choices,
    meanings: list[Meaning | None],
    hub_height: float | None,
) -> int:
    rank = min(meaning.rank for meaning in found.values())
    best = [position for position, meaning in found.items() if meaning.rank == rank]
    exact = [position for position in best if table.names[position] == column]
    in_utc = [position for position in best if found[position].zone]
    best = exact or in_utc or best
    heights = {position: height for position in best if (height := found[position].height)}
    if len(best) > 1 and heights and (choices.is_mast or (column != "wind_speed" and len(heights) == len(best))):
        # Of one kind of sensor at several heights, take that by the wind speed's, or the hub, or the top.
        speed = choices.signals.get("wind_speed")
        beside = meanings[speed.position] if speed else None
        aim = (beside and beside.height) or hub_height or max(heights.values())
        return min(heights, key=lambda position: abs(heights[position] - aim))
    if len(best) > 1:
        names = [table.names[position] for position in best]
        way_out = f"Choose one with --column {column}={quoted(names[-1:])}"
        raise AnnpcError(
            f"{table.source}: {len(best)} columns could be {column}: {quoted(names, 20)}. "
            + (f"{way_out}." if len(set(names)) > 1 else "Rename or remove all but one.")
        )
    return best[0]


def _profile(table: Table, speeds: dict[int, Meaning], chosen: Choice | None) -> dict[float, list[Choice]]:
    """Return the speeds of one instrument at several heights: the chosen speed's, or else the tallest."""
    instruments: dict[str, dict[float, list[Choice]]] = defaultdict(dict)
    for position, meaning in speeds.items():
        if meaning.height:
            instruments[meaning.instrument].setdefault(meaning.height, [Choice(position, meaning.unit)])
    keys = {fold(name): position for position, name in enumerate(table.names)}
    for key, position in keys.items():
        if (east := re.fullmatch(r"u(\d{1,3})m?", key)) and f"v{key[1:]}" in keys and 0 < int(east[1]) <= 300:
            instruments["components"][float(east[1])] = [Choice(position), Choice(keys[f"v{key[1:]}"])]
    profiles = [profile for profile in instruments.values() if len(profile) > 1]
    own = speeds[chosen.position].instrument if chosen and chosen.position in speeds else ""
    if len(instruments.get(own, {})) > 1 and max(map(len, profiles)) <= 3:
        return instruments[own]
    return max(profiles, key=len, default={})
