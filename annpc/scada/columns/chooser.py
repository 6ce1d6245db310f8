"""Holds the state of choosing a table's columns: what each header may mean, and which columns are taken so far."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from annpc.errors import AnnpcError, quoted, suggest
from annpc.scada.columns import value_checks
from annpc.scada.columns.headers import LOOSE, TEXT_COLUMNS, WEAK, Meaning, fold, split_unit, with_subheaders
from annpc.scada.columns.sample import Sample
from annpc.scada.columns.words import is_disqualified, match_header
from annpc.scada.doubts import Doubt, Question
from annpc.scada.formats.table import Table
from annpc.scada.units import is_unit_of, parse_unit
from annpc.schema import WEATHER, FloatArray

CURVE_COLUMNS = ("wind_speed", "power")
#: Share of a column's values that must be possible for a signal. With less, they contradict the header.
MIN_SHARE_IN_RANGE = 0.5


@dataclass(frozen=True)
class Choice:
    """The column that is taken for a signal, with the unit and time zone that its header states."""

    position: int
    unit: str | None = None
    guessed: bool = False  # from a weak name or from the values, so a later check may overrule it
    zone: str | None = None


@dataclass
class Choices:
    """The columns that are taken from one table, and notes on them for the user."""

    signals: dict[str, Choice] = field(default_factory=dict)
    #: By height [m]: a wind speed, or its east and north components.
    profile: dict[float, list[Choice]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def find_column(table: Table, name: str) -> int | None:
    """Find a column that the user named: as spelt, or else whatever its case, punctuation and unit."""
    for normalise in (str, fold, _fold_without_unit):
        wanted = normalise(name)
        found = [position for position, header in enumerate(table.names) if wanted and normalise(header) == wanted]
        if len(found) > 1:
            raise AnnpcError(f"{table.source}: {len(found)} columns are named {quoted([name])}. Rename one.")
        if found:
            return found[0]
    return None


def _fold_without_unit(header: str) -> str:
    name, _ = split_unit(header)
    return fold(name)


class Chooser:
    """One table's candidates for each signal, and the choices among them. Columns are referred to by position.

    `named` maps canonical names to the headers that the user or a checkpoint gives. None leaves a signal out.
    """

    def __init__(self, sample: Sample, named: Mapping[str, str | None], hub_height: float | None) -> None:
        self.sample = sample
        self.table = sample.table
        self.named = named
        self.hub_height = hub_height
        self.headers = [with_subheaders(name, self.table.subheader_cells(i)) for i, name in enumerate(self.table.names)]
        self.meanings = [None if header in WEATHER else match_header(header) for header in self.headers]
        self.candidates: dict[str, dict[int, Meaning]] = defaultdict(dict)
        for position, meaning in enumerate(self.meanings):
            if meaning:
                self.candidates[meaning.column][position] = meaning
        self.choices = Choices()
        for column, name in named.items():
            if name is not None:
                self.choices.signals[column] = self.choice_by_name(column, name)
        #: Whether wind speed or power had to be found from the values. The other headers are then of little use too.
        self.curve_found_by_values = False
        recognised = [position for position, meaning in enumerate(self.meanings) if meaning]
        sample.load([*self.chosen().values(), *recognised])

    def choice_by_name(self, column: str, name: str) -> Choice:
        """Return the column with this header, which must exist, as a choice for a signal."""
        position = find_column(self.table, name)
        if position is None:
            raise AnnpcError(f"{self.table.source} has no column {quoted([name])}. {suggest(name, self.table.names)}")
        meaning = self.meanings[position]
        unit = _unit_of(meaning) if meaning else _unit_of_unknown_header(self.headers[position])
        return Choice(position, unit=unit if is_unit_of(column, unit) else None, zone=meaning.zone if meaning else None)

    def chosen(self) -> dict[str, int]:
        """Return the position of each signal that is taken so far."""
        return {column: choice.position for column, choice in self.choices.signals.items()}

    def is_settled(self, column: str) -> bool:
        """Tell whether a signal is taken already, or was left out by the user."""
        return column in self.named or column in self.choices.signals

    def unidentified(self, *reconsidered: int) -> list[int]:
        """Return the columns that are not taken, and whose headers neither identify them nor rule them out.

        The `reconsidered` columns count even if they are taken or well named.
        """
        taken = set(self.chosen().values())
        positions = []
        for position in self.sample.load_all():
            meaning = self.meanings[position]
            is_identified = position in taken or (meaning is not None and meaning.rank < WEAK)
            if is_identified and position not in reconsidered:
                continue
            header = self.headers[position]
            if header not in WEATHER and not is_disqualified(header):
                positions.append(position)
        return positions

    def best_named(self, column: str) -> list[int]:
        """Return the columns that tie for the best name for a signal, among those whose values fit it.

        If no values fit, return one well-named column all the same, so that reading it reports what is wrong.
        """
        taken = set(self.chosen().values())
        available = {position: each for position, each in self.candidates[column].items() if position not in taken}
        confirmed = {position: each for position, each in available.items() if self._values_fit(column, position, each)}
        found = confirmed or {position: each for position, each in available.items() if each.rank < WEAK}
        if not found or column in self.named:
            return []
        best_rank = min(meaning.rank for meaning in found.values())
        if column == "time" and best_rank > LOOSE:  # among vague names, the times themselves decide
            tied = list(found)
        else:
            tied = [position for position, meaning in found.items() if meaning.rank == best_rank]
        canonical = [position for position in tied if self.table.names[position] == column]
        with_zone = [position for position in tied if found[position].zone]
        best = canonical or with_zone or tied
        return best if confirmed else best[:1]

    def _values_fit(self, column: str, position: int, meaning: Meaning) -> bool:
        """Tell whether a column's values could be the signal that its header suggests."""
        if column in TEXT_COLUMNS:
            is_vague_time = column in ("time", "date") and meaning.rank > WEAK
            if is_vague_time and not self.sample.holds_times(position):
                return False
            return bool((self.sample.text(position) != "").any())
        values = self.sample.numbers(position)
        if column == "temperature" and meaning.rank >= WEAK and self._is_machine_temperature(values, meaning.unit):
            return False
        return value_checks.share_in_range(column, values, meaning.unit) > MIN_SHARE_IN_RANGE

    def _is_machine_temperature(self, values: FloatArray, unit: str | None) -> bool:
        """A hot column with no unit may be air in °F, but then it has a daily cycle."""
        if not unit and value_checks.is_too_hot_for_air(values) and not self.has_daily_cycle(values):
            return True
        return unit != "°F" and value_checks.looks_like_machine_temperature(values, self.values_of("power"))

    def values_of(self, column: str) -> FloatArray | None:
        """Return the sampled values of a signal, if it is taken."""
        choice = self.choices.signals.get(column)
        return self.sample.numbers(choice.position) if choice else None

    @cached_property
    def _time(self) -> pd.Series | None:
        chosen = self.chosen()
        for column in ("time", "date"):
            if column in chosen:
                return self.sample.times(chosen[column])
        return None

    @property
    def days(self) -> float:
        """The whole days that the sample spans, or 0 if it has no time."""
        return 0 if self._time is None else (self._time.max() - self._time.min()).days

    def has_daily_cycle(self, values: FloatArray) -> bool:
        return value_checks.daily_cycle_share(values, self._time) > value_checks.TEMPERATURE.min_daily_cycle

    def at_best_height(self, positions: list[int], prefer_stated_height: bool) -> list[int]:
        """Of one kind of sensor at several heights, keep that nearest the wind speed's height, the hub or the top.

        If only some headers state a height, all columns are kept, unless `prefer_stated_height` is set.
        """
        heights = {}
        for position in positions:
            height = self._height(position)
            if height:
                heights[position] = height
        if not heights or (len(heights) < len(positions) and not prefer_stated_height):
            return positions
        wind_speed = self.choices.signals.get("wind_speed")
        wind_height = self._height(wind_speed.position) if wind_speed else None
        target = wind_height or self.hub_height or max(heights.values())
        return [min(heights, key=lambda position: abs(heights[position] - target))]

    def _height(self, position: int) -> float | None:
        meaning = self.meanings[position]
        return meaning.height if meaning else None

    def take(self, column: str, position: int) -> None:
        """Take a column for a signal because of its header."""
        meaning = self.meanings[position] or Meaning(column, WEAK)
        self.choices.signals[column] = Choice(
            position, unit=_unit_of(meaning), guessed=meaning.rank >= WEAK, zone=meaning.zone
        )

    def take_by_values(self, column: str, position: int, reason: str, unit: str | None = None) -> None:
        """Take a column for a signal because of its values, and note the reason."""
        unit = unit or split_unit(self.headers[position])[1]
        self.choices.signals[column] = Choice(position, unit=unit if is_unit_of(column, unit) else None, guessed=True)
        header = self.table.names[position]
        name = quoted([header]) if header else "the column with no name"
        self.choices.notes.append(f"{column} is {name}, going by its values: {reason}.")


def ambiguity_error(sample: Sample, column: str, positions: list[int], likeliest: int) -> AnnpcError:
    """Return the error that asks the user which of several columns is a signal."""
    table = sample.table
    names = [table.names[position] for position in positions]
    problem = f"{table.source}: {len(names)} columns could be {column}: {quoted(names, 20)}."
    if len(set(names)) == 1:
        return AnnpcError(f"{problem} Rename or remove all but one.")
    best = table.names[likeliest]
    doubt = Doubt(
        f"read.columns.{column}", best, [name for name in names if name != best], f"Several columns could be {column}."
    )
    samples = {table.names[position]: sample.examples(position) for position in positions}
    return Question(f"{problem} Choose one with --column {column}={quoted([best])}.", doubt, samples)


def _unit_of(meaning: Meaning) -> str | None:
    """An energy whose header states no unit is in kWh."""
    return meaning.unit or ("kWh" if meaning.column == "energy" else None)


def _unit_of_unknown_header(header: str) -> str | None:
    """Return the unit that stands in brackets, or else as the last of several words."""
    _, unit = split_unit(header)
    words = re.split(r"[ _]", header)
    if unit is None and len(words) > 1:
        return parse_unit(words[-1])
    return unit
