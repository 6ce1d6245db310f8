"""Choosing one column of a table for each signal, from names and values together."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, quoted, suggest
from annpc.scada.columns import essentials, likeness
from annpc.scada.columns.headers import LOOSE, TEXT_COLUMNS, WEAK, Meaning, fold, split_unit, with_subheads
from annpc.scada.columns.sample import Sample
from annpc.scada.columns.words import is_disqualified, understand
from annpc.scada.formats.table import Table
from annpc.scada.options import FileOptions
from annpc.scada.units import fits, parse_unit
from annpc.schema import FloatArray

_CURVE = ("wind_speed", "power")
_RHYTHM = 0.15  # of its variation within a day; the air has 0.2 to 0.7, and a machine part next to none
_MOST_STATES = 200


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


def choose_columns(
    sample: Sample, options: FileOptions, remembered: Mapping[str, str | None], hub_height: float | None
) -> Choices:
    """Choose by the options first, then by a checkpoint's `remembered` choices, then by names, and then by values."""
    table = sample.table
    known = {c: name for c, name in remembered.items() if name is None or find_column(table, name) is not None}
    chooser = _Chooser(sample, known | options.columns, hub_height)
    chooser.choose_the_curve()
    chooser.choose_the_time()
    chooser.choose_the_others()
    choices = chooser.choices
    choices.profile = {height: [chooser.named("wind_speed", name)] for height, name in options.heights.items()}
    choices.profile = choices.profile or _profile(
        table, chooser.candidates["wind_speed"], choices.signals.get("wind_speed")
    )
    return choices


class _Chooser:
    def __init__(self, sample: Sample, wanted: Mapping[str, str | None], hub_height: float | None) -> None:
        self.sample, self.table, self.wanted, self.hub_height = sample, sample.table, wanted, hub_height
        self.headers = [with_subheads(name, self.table.under(i)) for i, name in enumerate(self.table.names)]
        self.meanings = [understand(header) for header in self.headers]
        self.candidates: dict[str, dict[int, Meaning]] = defaultdict(dict)
        for position, meaning in enumerate(self.meanings):
            if meaning:
                self.candidates[meaning.column][position] = meaning
        self.choices = Choices(
            {column: self.named(column, name) for column, name in wanted.items() if name is not None}
        )
        self.by_values = False  # whether the names have failed for the wind speed or the power
        sample.load([*self._chosen().values(), *(position for position, each in enumerate(self.meanings) if each)])

    def named(self, column: str, name: str) -> Choice:
        position = find_column(self.table, name)
        if position is None:
            raise AnnpcError(f"{self.table.source} has no column {quoted([name])}. {suggest(name, self.table.names)}")
        meaning, bare = self.meanings[position], re.split(r"[ _]", self.headers[position])[1:][-1:]
        unit = meaning.unit if meaning else split_unit(self.headers[position])[1] or parse_unit("".join(bare))
        unit = unit or ("kWh" if meaning and meaning.column == "energy" else None)
        return Choice(position, unit if fits(column, unit) else None, zone=meaning.zone if meaning else None)

    def choose_the_curve(self) -> None:
        """A weak name that the values contradict is set aside. An energy stands in where there is no power."""
        tied = {column: self._best(column) for column in _CURVE}
        if not tied["power"] and "power" not in self.wanted:
            tied["power"] = self._best("energy")
        for column, other in (_CURVE[::-1], _CURVE):
            partner = self._chosen().get(other, next(iter(tied[other]), None))
            positions = tied[column]
            if column == "wind_speed" and "power" not in self._chosen():  # a mast
                positions = self._by_height(positions, any_height=True)
            if positions:
                self._take(column, essentials.one_of(self.sample, column, positions, partner))
                self._note_a_choice(column, positions)
        chosen, doubted = self._chosen(), {}
        if set(_CURVE) <= chosen.keys() and essentials.forms_no_curve(self.sample, *(chosen[each] for each in _CURVE)):
            doubted = {column: chosen[column] for column in _CURVE if self.choices.signals[column].guessed}
        known = {column: chosen[column] for column in _CURVE if column in chosen and column not in doubted}
        if len(known) < 2 and not any(self.wanted.get(column, "") is None for column in _CURVE) and not self._is_mast():
            for column, position in essentials.by_values(
                self.sample, known, [*doubted.values(), *self._free()]
            ).items():
                if column not in known:
                    self._take_by_values(column, position, "it forms a power curve")
                    self.by_values = True

    def choose_the_time(self) -> None:
        for column in (each for each in TEXT_COLUMNS if each not in ("turbine_id", "state")):
            if positions := self._best(column):
                self._take(column, self._one_time(column, positions))
        chosen = self._chosen()
        if self.wanted.keys() & {"time", "date"} or chosen.keys() & {"year", "hour"}:
            return
        sure = [column for column in ("time", "date") if column in chosen]
        sure = [
            each for each in sure if not self.choices.signals[each].guessed or self.sample.holds_times(chosen[each])
        ]
        dated = any(self.sample.holds_times(chosen[each]) or self.sample.holds_clocks(chosen[each]) for each in sure)
        if dated and ("time" in sure or self.sample.holds_whole_times(chosen["date"])):
            return
        found = [each for each in self._free(*(chosen[each] for each in sure)) if self.sample.holds_times(each)]
        if whole := [each for each in found if self.sample.holds_whole_times(each)]:
            self.choices.signals.pop("date", None)
            self._take_by_values("time", self._one_time("time", whole), "it holds times")
        elif found:
            clocks = [each for each in self._free() if self.sample.holds_clocks(each)]
            for column, positions in (("date", found), ("time", clocks)):
                if positions and column not in sure:
                    self._take_by_values(column, positions[0], f"it holds {column}s")

    def choose_the_others(self) -> None:
        """Take the clearly best, or leave the signal out. None of them stops a run."""
        self._move_vanes()
        for column in [each for each in self.candidates if each not in (*_CURVE, "energy", *TEXT_COLUMNS[:-2])]:
            tied = self._best(column)
            positions = self._clearly_best(column, self._by_height(tied, any_height="power" not in self._chosen()))
            if len(positions) == 1:
                self._take(column, positions[0])
            elif positions:
                names = quoted(self.table.names[position] for position in positions)
                self.choices.notes.append(
                    f'{column} is left out, as it could be {names}. Name one with --column {column}="NAME".'
                )
        if self.by_values:
            self._others_by_values()

    def _chosen(self) -> dict[str, int]:
        return {column: choice.position for column, choice in self.choices.signals.items()}

    def _free(self, *also: int) -> list[int]:
        """Return the columns whose names say nothing for or against."""
        taken = set(self._chosen().values()) - set(also)
        return [
            position
            for position in self.sample.everything()
            if position not in taken
            and (position in also or not (meaning := self.meanings[position]) or meaning.rank >= WEAK)
            and not is_disqualified(self.headers[position])
        ]

    def _is_mast(self) -> bool:
        return any(meaning.height for meaning in self.candidates["wind_speed"].values())

    def _best(self, column: str) -> list[int]:
        """Return the best-named columns whose values bear the name out; or else one, to say what is wrong."""
        taken = set(self._chosen().values())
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
            in_doubt = hot and not meaning.unit and self._rhythm(values) < _RHYTHM
            if in_doubt or (meaning.unit != "°F" and likeness.like_machine_part(values, self._numbers("power"))):
                return False
        return likeness.share_possible(column, values, meaning.unit) > 0.5

    def _numbers(self, column: str) -> FloatArray | None:
        return self.sample.numbers(self._chosen()[column]) if column in self._chosen() else None

    @cached_property
    def _time(self) -> pd.Series | None:
        chosen = self._chosen()
        return next((self.sample.times(chosen[each]) for each in ("time", "date") if each in chosen), None)

    @property
    def _days(self) -> float:
        return 0 if self._time is None else (self._time.max() - self._time.min()).days

    def _rhythm(self, values: FloatArray) -> float:
        return likeness.daily_rhythm(values, self._time)

    def _by_height(self, positions: list[int], any_height: bool) -> list[int]:
        """Of one kind of sensor at several heights, take that by the wind speed's, or the hub, or the top."""
        heights = {each: meaning.height for each in positions if (meaning := self.meanings[each]) and meaning.height}
        if not heights or not (any_height or len(heights) == len(positions)):
            return positions
        beside = self.meanings[self._chosen()["wind_speed"]] if "wind_speed" in self._chosen() else None
        aim = (beside and beside.height) or self.hub_height or max(heights.values())
        return [min(heights, key=lambda position: abs(heights[position] - aim))]

    def _clearly_best(self, column: str, positions: list[int]) -> list[int]:
        if column in TEXT_COLUMNS:
            counts = {position: self.sample.text(position).nunique() for position in positions}
            few = [each for each in positions if column != "state" or counts[each] <= _MOST_STATES]
            return [max(few, key=counts.__getitem__)] if few else []
        if len(positions) < 2:
            return positions
        first, *others = map(self.sample.numbers, positions)
        scale = np.nanstd(first) + 1e-9
        if all(
            len(gaps := likeness.finite(np.abs(other - first))) and np.median(gaps) < 0.1 * scale for other in others
        ):
            return positions[:1]  # three blades, or two sensors side by side
        if column == "temperature":
            return [each for each in positions if self._rhythm(self.sample.numbers(each)) > _RHYTHM] or positions
        return positions

    def _one_time(self, column: str, positions: list[int]) -> int:
        """Columns that tick together are one clock, and the earliest of them marks the start of a period."""
        times = {
            each: time
            for each in positions
            if column == "time" and len(positions) > 1 and (time := self.sample.times(each)) is not None
        }
        if len(times) < 2:
            return next(iter(times), positions[0])
        fullest = max(times, key=lambda each: (times[each].nunique(), times[each].count()))
        gaps = {
            each: (time - times[fullest]).dropna()
            for each, time in times.items()
            if time.nunique() > times[fullest].nunique() / 2
        }
        if any(gap.nunique() > 1 or (gap.abs().dt.total_seconds() > 1800).any() for gap in gaps.values()):
            in_utc = [each for each in gaps if getattr(self.sample.cells(each).type, "tz", None)]
            if len(in_utc) != 1:
                raise essentials.question(self.sample, "time", list(gaps), fullest)
            return in_utc[0]  # the others are on some local clock
        return min(gaps, key=lambda each: (gaps[each].mean(), -times[each].count()))

    def _move_vanes(self) -> None:
        """A direction that centres on zero is taken from the nacelle."""
        for position, meaning in list(self.candidates["wind_direction"].items()):
            if position not in self._chosen().values() and likeness.like_vane(
                self.sample.numbers(position), self._days
            ):
                del self.candidates["wind_direction"][position]
                if not self._best("yaw_error") and "yaw_error" not in {*self.wanted, *self._chosen()}:
                    self._take_by_values(
                        "yaw_error", position, "it centres on zero, as a direction from the nacelle does", meaning.unit
                    )

    def _others_by_values(self) -> None:
        power = self._numbers("power")

        def like_air(values: FloatArray) -> bool:
            plausible = len(known := likeness.finite(values)) > 0 and known.min() > -50 and known.max() < 48
            smooth = plausible and np.median(np.abs(np.diff(known))) < 0.1 * np.std(known)
            return bool(smooth and not likeness.like_machine_part(values, power) and self._rhythm(values) > _RHYTHM)

        def like_vane(values: FloatArray) -> bool:
            return bool(likeness.like_vane(values) and 3 < np.nanstd(values) < 60 and np.nanmax(np.abs(values)) <= 180)

        tests = {
            "wind_direction": (likeness.like_direction, "it goes round the compass"),
            "yaw_error": (like_vane, "it centres on zero"),
            "temperature": (like_air, "it follows the day"),
        }
        for column, (test, reason) in tests.items():
            if column not in {*self.wanted, *self._chosen()}:
                found = [position for position in self._free() if test(self.sample.numbers(position))]
                if len(found) == 1:
                    self._take_by_values(column, found[0], reason)

    def _take(self, column: str, position: int) -> None:
        meaning = self.meanings[position] or Meaning(column, WEAK)
        unit = meaning.unit or ("kWh" if meaning.column == "energy" else None)
        self.choices.signals[column] = Choice(position, unit, meaning.rank >= WEAK, meaning.zone)

    def _take_by_values(self, column: str, position: int, reason: str, unit: str | None = None) -> None:
        unit = unit or split_unit(self.headers[position])[1]
        self.choices.signals[column] = Choice(position, unit if fits(column, unit) else None, guessed=True)
        name = quoted([self.table.names[position]]) if self.table.names[position] else "the column with no name"
        self.choices.notes.append(f"{column} is {name}, going by its values: {reason}.")

    def _note_a_choice(self, column: str, among: list[int]) -> None:
        if len(among) > 1:
            names = quoted(self.table.names[position] for position in among)
            self.choices.notes.append(
                f"Of {names}, the values chose {quoted([self.table.names[self._chosen()[column]]])}."
            )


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
