"""Checks, against measured power, whether the effect that a model has learnt for each input still holds.

An input's effect has lapsed in a spell of days in which the model does clearly better without it, as after a change of
the vane or the controller. That of direction has also lapsed if the model does clearly better with north moved, or if
the rows themselves show a step of north. The input is then held at its reference for that spell.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self
from warnings import catch_warnings

import numpy as np
import pandas as pd

from annpc.analysis.lapses.lapse import Lapse, held_at_reference
from annpc.errors import AnnpcWarning
from annpc.models.base import PowerCurveModel
from annpc.models.changes.angles import north_changes
from annpc.models.changes.days import MIN_DAYS, Days, midnight, t_value
from annpc.models.changes.partial_load import PartialLoad
from annpc.models.changes.terms import inputs_of_effect
from annpc.models.inputs import input_matrix, raw_floats
from annpc.models.splits import SECONDS_PER_DAY
from annpc.scada.time.sampling import seconds
from annpc.schema import BEARINGS, FloatArray, IntArray


@dataclass(frozen=True)
class LapseLimits:
    """Thresholds of the check. They were chosen with La Haute Borne, Kelmarsh and simulated turbines in view."""

    #: Shares of rated power. Only between them do the inputs have much effect.
    low_power: float = 0.06
    high_power: float = 0.85
    #: Rows a day that are checked, which bounds the time. Rows that are closer together add little.
    max_rows_per_day: int = 48
    #: Times the median error. A row that is further off, such as a stop, is left out.
    max_error: float = 8
    #: Share of the squared error that must be saved. From year to year, effects differ by enough to save up to 7%.
    min_saving: float = 0.1
    #: The same where the input is known to be sound. That is air density, most of whose effect comes with the season
    #: where this check cannot see it, and a direction whose north the neighbours have checked.
    min_saving_if_trusted: float = 0.25
    #: Standard errors of the saving, over the days. It is high because every spell is tried.
    min_significance: float = 5.5
    #: Standard errors by which the days after a spell must do better with the effect, or the lapse counts as going on.
    min_recovery_significance: float = 3
    #: Degrees between the rotations of north that are tried. A wake is about as wide.
    rotation_step: int = 30


LIMITS = LapseLimits()


class _Spell(NamedTuple):
    """A run of days, as positions among the days that are checked."""

    first: int
    stop: int
    #: Degrees that must be added to the direction for its effect to hold. Zero if the input is better left out.
    rotation: float
    #: The total of its days' savings.
    saving: float


@dataclass(frozen=True)
class _CheckedRows:
    """The rows that a model is checked on: at partial load, and with no outliers."""

    model: PowerCurveModel
    table: pd.DataFrame
    days: Days
    expected: FloatArray  # [kW]
    measured: FloatArray  # [kW]
    #: The table, power and day of all the rows that these were chosen from.
    at_any_load: tuple[pd.DataFrame, FloatArray, IntArray]

    @classmethod
    def of(cls, model: PowerCurveModel, table: pd.DataFrame, power: FloatArray, day: IntArray) -> Self | None:
        """Return None if they span too few days."""
        expected = model.predict(table)
        load = expected / model.turbine_.rated_power
        usable = (load > LIMITS.low_power) & (load < LIMITS.high_power)
        error = np.abs(power - expected)
        if usable.any():
            usable &= error <= LIMITS.max_error * np.median(error[usable])
        days = Days.of(day[usable])
        if len(days) < MIN_DAYS:
            return None
        return cls(model, table[usable], days, expected[usable], power[usable], at_any_load=(table, power, day))

    def less_slow_share(self, power: FloatArray) -> FloatArray:
        """Take out of some power [kW] its slow share of the expected power. A loss moves that, and no effect."""
        share = self.days.slow_level(power * self.expected) / self.days.slow_level(self.expected**2)
        return power - share * self.expected

    def daily_saving(self, other_expected: FloatArray) -> FloatArray:
        """Return the share of each day's squared error that another prediction saves."""
        own = self.days.sums(self.less_slow_share(self.measured - self.expected) ** 2)
        other = self.days.sums(self.less_slow_share(self.measured - other_expected) ** 2)
        return self.days.weight * (own - other) / np.maximum((own + other) / 2, np.finfo(float).tiny)

    def without(self, name: str) -> pd.DataFrame:
        columns = [known.name for known in inputs_of_effect(name, self.model.inputs_)]
        return self.table.drop(columns=columns, errors="ignore")

    def expected_if_turned(self, rotation: float) -> FloatArray:
        direction = raw_floats(self.table["wind_direction"], "wind_direction")
        return self.model.predict(self.table.assign(wind_direction=direction + rotation))


def find_lapses(
    model: PowerCurveModel, table: pd.DataFrame, power: FloatArray, time: pd.Series, north_is_checked: bool = False
) -> list[Lapse]:
    """Return the lapses in these rows of free running. `table` is what the model predicts `power` [kW] from."""
    names = [known.name for known in model.row_inputs[1:] if known.name in table]
    if model.borrowing_:  # it has no effect of direction
        names = [name for name in names if name not in BEARINGS]
    chosen = np.flatnonzero(time.notna().to_numpy() & np.isfinite(power))
    if not (names and len(chosen)):
        return []
    day = seconds(time.iloc[chosen].to_frame("time")) // SECONDS_PER_DAY
    stride = max(len(chosen) // (LIMITS.max_rows_per_day * len(np.unique(day))), 1)
    table, power, day = table.iloc[chosen[::stride]], power[chosen[::stride]], day[::stride]

    # One input's lapse distorts the others' effects, so the clearest is held before the others are judged.
    lapses: list[Lapse] = []
    with catch_warnings(action="ignore", category=AnnpcWarning):  # of missing inputs, which the caller warns of
        while names and (rows := _CheckedRows.of(model, table, power, day)):
            spells = {name: _spells_of(name, rows, north_is_checked) for name in names}
            savings = {name: sum(spell.saving for spell in each) for name, each in spells.items() if each}
            if not savings:
                break
            name = max(savings, key=savings.__getitem__)
            lapses += [_as_lapse(name, spell, rows, time) for spell in spells[name]]
            table = held_at_reference(table, time.iloc[chosen[::stride]], lapses, model)
            names = [other for other in savings if other != name]
    return sorted(lapses, key=lambda lapse: lapse.start)


def _spells_of(name: str, rows: _CheckedRows, north_is_checked: bool) -> list[_Spell]:
    predictions = [rows.model.predict(rows.without(name))]
    if name == "wind_direction" and not north_is_checked:
        if spells := _spell_beside_north_step(rows):
            return spells
        rotations = range(LIMITS.rotation_step, 360, LIMITS.rotation_step)
        predictions += [rows.expected_if_turned(rotation) for rotation in rotations]
    is_trusted = name == "air_density" or (name == "wind_direction" and north_is_checked)
    min_saving = LIMITS.min_saving_if_trusted if is_trusted else LIMITS.min_saving
    return _spells(np.array([rows.daily_saving(each) for each in predictions]), min_saving, 0, len(rows.days))


def _spell_beside_north_step(rows: _CheckedRows) -> list[_Spell]:
    """Look for one step of north as training does. If there is one, return the side that the model does not fit."""
    model = rows.model
    table, power, day = rows.at_any_load
    columns = dict(zip(model.feature_names_in_, input_matrix(table, model.inputs_).T, strict=True))
    partial_load = PartialLoad.of(columns, power, day)
    steps = north_changes(partial_load, model.turbine_) if partial_load else []
    if len(steps) != 1:
        return []
    (step,) = steps
    split = int(np.searchsorted(rows.days.numbers, (step.time - midnight(0)).days))
    if not 0 < split < len(rows.days):
        return []
    sides = []
    for first, stop, rotation in ((0, split, step.size), (split, len(rows.days), -step.size)):
        saving = rows.daily_saving(rows.expected_if_turned(rotation))[first:stop].sum()
        sides.append(_Spell(first, stop, rotation, saving))
    return [max(sides, key=lambda side: side.saving / (side.stop - side.first))]


def _spells(savings: FloatArray, min_saving: float, first: int, stop: int) -> list[_Spell]:
    """Return the run of days with the largest total saving, if that is clear, and any others to either side of it.

    `savings` has a column for each day, of which those from `first` to `stop` count. Its first row is for the input
    left out, and any others are for each rotation of north.
    """
    # Each day pays half the least saving, so that a spell does not take in days on which nothing is saved.
    totals = np.pad(savings[:, first:stop] - min_saving / 2, ((0, 0), (1, 0))).cumsum(axis=1)
    best_total_up_to = totals - np.minimum.accumulate(totals, axis=1)
    row, days_to_stop = np.unravel_index(best_total_up_to.argmax(), totals.shape)
    run_first = first + int(totals[row, : days_to_stop + 1].argmin())
    run_stop = first + int(days_to_stop)
    run = savings[row, run_first:run_stop]
    if len(run) < MIN_DAYS or run.mean() < min_saving or t_value(run) < LIMITS.min_significance:
        return []

    rotation = float(row * LIMITS.rotation_step)
    earlier = _spells(savings, min_saving, first, run_first)
    rest = savings[row, run_stop:stop]
    if len(rest) < MIN_DAYS or t_value(-rest) < LIMITS.min_recovery_significance:
        return [*earlier, _Spell(run_first, stop, rotation, run.sum())]
    later = _spells(savings, min_saving, run_stop, stop)
    return [*earlier, _Spell(run_first, run_stop, rotation, run.sum()), *later]


def _as_lapse(name: str, spell: _Spell, rows: _CheckedRows, time: pd.Series) -> Lapse:
    """`time` is that of all the given rows, and not just of those that are checked."""
    without = rows.without(name)
    held = rows.model.predict(without)
    days = rows.days
    inside = (days.of_row >= spell.first) & (days.of_row < spell.stop)
    effect = rows.less_slow_share(rows.expected - held)[inside]
    error = rows.less_slow_share(rows.measured - rows.expected)[inside]
    lacking = -np.sum(error * effect) / np.maximum(np.sum(effect**2), np.finfo(float).tiny)

    with_effect = rows.expected_if_turned(spell.rotation) if spell.rotation else rows.expected
    a_percent_up = rows.model.predict(without.assign(wind_speed=1.01 * without["wind_speed"]))
    percent_of_speed = (with_effect - held)[inside].sum() / (a_percent_up - held)[inside].sum()

    ongoing = spell.stop == len(days)
    # A few days before a spell cannot show that the effect held in them.
    start = time.min().floor("D") if spell.first < MIN_DAYS else midnight(days.numbers[spell.first])
    end = time.max().floor("D") + pd.Timedelta(days=1) if ongoing else midnight(days.numbers[spell.stop])
    return Lapse(name, start, end, 100 * float(lacking), ongoing, mean_effect=1 + float(percent_of_speed) / 100)
