"""A table's columns, with what their names and values say, and the choices that have been made so far."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, quoted, suggest
from annpc.scada.columns import likeness
from annpc.scada.columns.headers import LOOSE, TEXT_COLUMNS, WEAK, Meaning, fold, split_unit, with_subheads
from annpc.scada.columns.sample import Sample
from annpc.scada.columns.words import is_disqualified, understand
from annpc.scada.formats.table import Table
from annpc.scada.units import fits, parse_unit
from annpc.schema import WEATHER, FloatArray

CURVE = ("wind_speed", "power")
RHYTHM = 0.15  # of its variation within a day; the air has 0.2 to 0.7, and a machine part next to none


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
    notes: list[str] = field(default_factory=list)


def find_column(table: Table, name: str) -> int | None:
    """Find a column that the user named: as spelt, or else whatever its case, punctuation and unit."""
    for same in (str, fold, lambda text: fold(split_unit(text)[0])):
        found = [i for i, header in enumerate(table.names) if same(header) == same(name) != ""]
        if len(found) > 1:
            raise AnnpcError(f"{table.source}: {len(found)} columns are named {quoted([name])}. Rename one.")
        if found:
            return found[0]
    return None


class Chooser:
    def __init__(self, sample: Sample, wanted: Mapping[str, str | None], hub_height: float | None) -> None:
        self.sample, self.table, self.wanted, self.hub_height = sample, sample.table, wanted, hub_height
        self.headers = [with_subheads(name, self.table.under(i)) for i, name in enumerate(self.table.names)]
        self.meanings = [None if header in WEATHER else understand(header) for header in self.headers]
        self.candidates: dict[str, dict[int, Meaning]] = defaultdict(dict)
        for position, meaning in enumerate(self.meanings):
            if meaning:
                self.candidates[meaning.column][position] = meaning
        self.choices = Choices(
            {column: self.named(column, name) for column, name in wanted.items() if name is not None}
        )
        self.by_values = False  # whether the names have failed for the wind speed or the power
        sample.load([*self.chosen().values(), *(position for position, each in enumerate(self.meanings) if each)])

    def named(self, column: str, name: str) -> Choice:
        position = find_column(self.table, name)
        if position is None:
            raise AnnpcError(f"{self.table.source} has no column {quoted([name])}. {suggest(name, self.table.names)}")
        meaning, bare = self.meanings[position], re.split(r"[ _]", self.headers[position])[1:][-1:]
        unit = meaning.unit if meaning else split_unit(self.headers[position])[1] or parse_unit("".join(bare))
        unit = unit or ("kWh" if meaning and meaning.column == "energy" else None)
        return Choice(position, unit if fits(column, unit) else None, zone=meaning.zone if meaning else None)

    def chosen(self) -> dict[str, int]:
        return {column: choice.position for column, choice in self.choices.signals.items()}

    def free(self, *also: int) -> list[int]:
        """Return the columns whose names say nothing for or against."""
        taken = set(self.chosen().values()) - set(also)
        return [
            position
            for position in self.sample.everything()
            if position not in taken
            and (position in also or not (meaning := self.meanings[position]) or meaning.rank >= WEAK)
            and self.headers[position] not in WEATHER
            and not is_disqualified(self.headers[position])
        ]

    def best(self, column: str) -> list[int]:
        """Return the best-named columns whose values bear the name out; or else one, to say what is wrong."""
        taken = set(self.chosen().values())
        found = {position: each for position, each in self.candidates[column].items() if position not in taken}
        sound = {position: each for position, each in found.items() if self._borne_out(column, position, each)}
        found = sound or {position: each for position, each in found.items() if each.rank < WEAK}
        if not found or column in self.wanted:
            return []
        rank = min(meaning.rank for meaning in found.values())
        best = [
            position
            for position, meaning in found.items()
            if meaning.rank == rank or (column == "time" and rank > LOOSE)
        ]
        exact = [position for position in best if self.table.names[position] == column]
        return (exact or [position for position in best if found[position].zone] or best)[: None if sound else 1]

    def _borne_out(self, column: str, position: int, meaning: Meaning) -> bool:
        if column in TEXT_COLUMNS:
            is_time = column not in ("time", "date") or meaning.rank <= WEAK or self.sample.holds_times(position)
            return is_time and bool((self.sample.text(position) != "").any())
        values = self.sample.numbers(position)
        if column == "temperature" and meaning.rank >= WEAK:
            hot = len(known := likeness.finite(values)) >= likeness.ENOUGH and 45 < np.median(known) < 200
            in_doubt = hot and not meaning.unit and self.rhythm(values) < RHYTHM
            if in_doubt or (meaning.unit != "°F" and likeness.like_machine_part(values, self.numbers("power"))):
                return False
        return likeness.share_possible(column, values, meaning.unit) > 0.5

    def numbers(self, column: str) -> FloatArray | None:
        return self.sample.numbers(self.chosen()[column]) if column in self.chosen() else None

    @cached_property
    def _time(self) -> pd.Series | None:
        chosen = self.chosen()
        return next((self.sample.times(chosen[each]) for each in ("time", "date") if each in chosen), None)

    @property
    def days(self) -> float:
        return 0 if self._time is None else (self._time.max() - self._time.min()).days

    def rhythm(self, values: FloatArray) -> float:
        return likeness.daily_rhythm(values, self._time)

    def by_height(self, positions: list[int], any_height: bool) -> list[int]:
        """Of one kind of sensor at several heights, take that by the wind speed's, or the hub, or the top."""
        heights = {each: meaning.height for each in positions if (meaning := self.meanings[each]) and meaning.height}
        if not heights or not (any_height or len(heights) == len(positions)):
            return positions
        beside = self.meanings[self.chosen()["wind_speed"]] if "wind_speed" in self.chosen() else None
        aim = (beside and beside.height) or self.hub_height or max(heights.values())
        return [min(heights, key=lambda position: abs(heights[position] - aim))]

    def take(self, column: str, position: int) -> None:
        meaning = self.meanings[position] or Meaning(column, WEAK)
        unit = meaning.unit or ("kWh" if meaning.column == "energy" else None)
        self.choices.signals[column] = Choice(position, unit, meaning.rank >= WEAK, meaning.zone)

    def take_by_values(self, column: str, position: int, reason: str, unit: str | None = None) -> None:
        unit = unit or split_unit(self.headers[position])[1]
        self.choices.signals[column] = Choice(position, unit if fits(column, unit) else None, guessed=True)
        name = quoted([self.table.names[position]]) if self.table.names[position] else "the column with no name"
        self.choices.notes.append(f"{column} is {name}, going by its values: {reason}.")
