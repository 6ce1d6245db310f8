"""Checks, against measured power, whether the effect that a model has learnt for each input still holds.

An input's effect has lapsed in a spell of days in which the model does clearly better without it, as after a change of
the vane or the controller. For a direction, that is also so if the model does clearly better with north moved. The
input is then held at its reference for that spell.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self
from warnings import catch_warnings

import numpy as np
import pandas as pd

from annpc.errors import AnnpcWarning, warn
from annpc.models.base import PowerCurveModel
from annpc.models.changes.days import MIN_DAYS, Days, midnight, t_value
from annpc.models.changes.terms import inputs_of_effect
from annpc.models.inputs import raw_floats
from annpc.models.splits import SECONDS_PER_DAY
from annpc.scada.time.sampling import seconds
from annpc.schema import BEARINGS, BoolArray, FloatArray, signal
from annpc.site.sensor_events import SensorEvent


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
    #: The same for air density. Most of its effect comes with the season, where this check cannot see it.
    min_density_saving: float = 0.25
    #: Standard errors of the saving, over the days. It is high because every spell is tried.
    min_significance: float = 5.5
    #: Standard errors by which the days after a spell must do better with the effect, or the lapse counts as going on.
    min_recovery_significance: float = 3
    #: Degrees between the rotations of north that are tried. A wake is about as wide.
    rotation_step: int = 30


LIMITS = LapseLimits()


@dataclass(frozen=True)
class Lapse:
    """A spell in which one input's effect does not hold, from `start` up to `end`."""

    input: str
    start: pd.Timestamp
    end: pd.Timestamp
    #: Percent of the learnt effect that is lacking. It is over 100 where the effect is reversed.
    size: float
    #: Whether it lasts to the end of the rows.
    ongoing: bool

    def covers(self, time: pd.Series) -> BoolArray:
        return np.asarray((time >= self.start) & (time < self.end))

    def as_event(self) -> SensorEvent:
        """Return it as a row of the sensor events. An input that has no sensor of its own name stands for itself."""
        sensor = {"yaw_error": "vane", "wind_direction": "direction"}.get(self.input, self.input)
        return SensorEvent(sensor, self.start, self.end, self.size, is_lapse=True)


@dataclass(frozen=True)
class _CheckedRows:
    """The rows at partial load that a model is checked on."""

    model: PowerCurveModel
    table: pd.DataFrame
    days: Days
    expected: FloatArray  # [kW]
    #: Measured less expected power [kW], less its slow level. A loss moves that level, and says nothing of an effect.
    error: FloatArray

    @classmethod
    def of(cls, model: PowerCurveModel, table: pd.DataFrame, power: FloatArray, time: pd.Series) -> Self | None:
        """Return None if they span too few days."""
        rows = np.flatnonzero(time.notna().to_numpy() & np.isfinite(power))
        day = seconds(time.iloc[rows].to_frame("time")) // SECONDS_PER_DAY
        day_count = len(np.unique(day))
        if day_count < MIN_DAYS:
            return None
        stride = max(len(rows) // (LIMITS.max_rows_per_day * day_count), 1)
        table, power, day = table.iloc[rows[::stride]], power[rows[::stride]], day[::stride]

        expected = model.predict(table)
        load = expected / model.turbine_.rated_power
        usable = (load > LIMITS.low_power) & (load < LIMITS.high_power)
        error = power - expected
        if usable.any():
            usable &= np.abs(error) <= LIMITS.max_error * np.median(np.abs(error[usable]))
        days = Days.of(day[usable])
        if len(days) < MIN_DAYS:
            return None
        return cls(model, table[usable], days, expected[usable], days.less_slow_level(error[usable]))

    def power_added(self, other_inputs: pd.DataFrame) -> FloatArray:
        """Return how much more power [kW] the model expects from the rows as they are than from these inputs."""
        return self.days.less_slow_level(self.expected - self.model.predict(other_inputs))

    def daily_saving(self, power_added: FloatArray) -> FloatArray:
        """Return the share of each day's squared error that is saved if this power is not added."""
        with_it = self.days.sums(self.error**2)
        without_it = self.days.sums((self.error + power_added) ** 2)
        mean_of_both = np.maximum((with_it + without_it) / 2, np.finfo(float).tiny)
        return self.days.weight * (with_it - without_it) / mean_of_both


def find_lapses(
    model: PowerCurveModel, table: pd.DataFrame, power: FloatArray, time: pd.Series, north_is_checked: bool = False
) -> list[Lapse]:
    """Return the lapses in these rows of free running. `table` is what the model predicts `power` [kW] from."""
    names = [known.name for known in model.row_inputs[1:] if known.name in table]
    if model.borrowing_:  # it has no effect of direction
        names = [name for name in names if name not in BEARINGS]
    with catch_warnings(action="ignore", category=AnnpcWarning):  # of missing inputs, which the caller warns of
        rows = _CheckedRows.of(model, table, power, time) if names else None
        if rows is None:
            return []
        lapses = []
        for name in names:
            lapses += _lapses_of(name, rows, time, tries_rotations=name == "wind_direction" and not north_is_checked)
    return sorted(lapses, key=lambda lapse: lapse.start)


def _lapses_of(name: str, rows: _CheckedRows, time: pd.Series, tries_rotations: bool) -> list[Lapse]:
    columns = [known.name for known in inputs_of_effect(name, rows.model.inputs_)]
    effect = rows.power_added(rows.table.drop(columns=columns, errors="ignore"))
    savings = [rows.daily_saving(effect)]
    if tries_rotations:
        for rotation in range(LIMITS.rotation_step, 360, LIMITS.rotation_step):
            turned = rows.table.assign(**{name: raw_floats(rows.table[name], name) + rotation})
            savings.append(rows.daily_saving(rows.power_added(turned)))

    days = rows.days
    min_saving = LIMITS.min_density_saving if name == "air_density" else LIMITS.min_saving
    lapses = []
    for first, stop in _spells(np.array(savings), min_saving, 0, len(days)):
        in_spell = (days.of_row >= first) & (days.of_row < stop)
        lacking = -rows.error[in_spell] @ effect[in_spell] / (effect[in_spell] @ effect[in_spell])
        ongoing = stop == len(days)
        # A few days before a spell cannot show that the effect held in them.
        start = time.min().floor("D") if first < MIN_DAYS else midnight(days.numbers[first])
        end = time.max().floor("D") + pd.Timedelta(days=1) if ongoing else midnight(days.numbers[stop])
        lapses.append(Lapse(name, start, end, 100 * float(lacking), ongoing))
    return lapses


def _spells(savings: FloatArray, min_saving: float, first: int, stop: int) -> list[tuple[int, int]]:
    """Return the run of days with the largest total saving, if that is clear, and any others to either side of it.

    `savings` has a row for each way of saving, and a column for each day. Only the days from `first` to `stop` count.
    """
    # Each day pays half the least saving, so that a spell does not take in days on which nothing is saved.
    totals = np.pad(savings[:, first:stop] - min_saving / 2, ((0, 0), (1, 0))).cumsum(axis=1)
    best_total_up_to = totals - np.minimum.accumulate(totals, axis=1)
    way, days_to_stop = np.unravel_index(best_total_up_to.argmax(), totals.shape)
    run_first = first + int(totals[way, : days_to_stop + 1].argmin())
    run_stop = first + int(days_to_stop)
    run = savings[way, run_first:run_stop]
    if len(run) < MIN_DAYS or run.mean() < min_saving or t_value(run) < LIMITS.min_significance:
        return []
    earlier = _spells(savings, min_saving, first, run_first)
    rest = savings[way, run_stop:stop]
    if len(rest) < MIN_DAYS or t_value(-rest) < LIMITS.min_recovery_significance:
        return [*earlier, (run_first, stop)]
    return [*earlier, (run_first, run_stop), *_spells(savings, min_saving, run_stop, stop)]


def held_at_reference(
    table: pd.DataFrame, time: pd.Series, lapses: Sequence[Lapse], model: PowerCurveModel
) -> pd.DataFrame:
    """Return the table with each lapsed input, and its weather columns, at the reference during its lapse."""
    for lapse in lapses:
        during = lapse.covers(time)
        for known in inputs_of_effect(lapse.input, model.inputs_):
            if known.name in table:
                values = raw_floats(table[known.name], known.name)
                table = table.assign(**{known.name: np.where(during, known.reference, values)})
    return table


def warn_of_lapses(lapses: Sequence[Lapse], turbine: str = "") -> None:
    for lapse in lapses:
        start = f"{lapse.start:%Y-%m-%d}"
        if lapse.ongoing:
            spell = f"from {start} on"
            advice = f"Train again on the rows from {start}, once there is a month of them."
        else:
            spell = f"from {start} to {lapse.end:%Y-%m-%d}"
            advice = "It holds again afterwards, so the model can stay."
        of_turbine = f" of {turbine}" if turbine else ""
        suspect = "North may have moved" if lapse.input == "wind_direction" else "Its sensor may have changed"
        warn(
            f"The effect of {signal(lapse.input).label} that the model{of_turbine} learnt does not hold {spell}, so "
            f"that input is held at its reference. {suspect}. {advice}"
        )
