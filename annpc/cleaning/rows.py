"""One turbine's rows in time order, with what the cleaning rules share: the median curve, and runs of rows.

Wind speeds are in m/s, and power is a share of rated.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from annpc.healthy_curve import BinnedValues, SpeedBins, StormRamp, UpperEnvelope
from annpc.physics.air import normalise_wind_speed
from annpc.scada.derivation import possible_values
from annpc.scada.time.sampling import seconds
from annpc.schema import ROW_SECONDS, BoolArray, FloatArray, IntArray
from annpc.turbine import Turbine

#: A row that lacks any of these is of no use for a power curve.
ESSENTIAL_SIGNALS = ("time", "wind_speed", "power")


@dataclass(frozen=True)
class RowLimits:
    """Thresholds that all rules share."""

    #: Share of rated. Power of this size or more, of either sign, is a bad reading.
    max_power: float = 1.5
    #: Usual time steps. A longer step is a gap, which ends a run of rows.
    max_steps_within_run: int = 3

    #: A table with no times is sorted by wind speed, and so has no runs, if more than this share of its steps do not
    #: fall. It needs more than so many rows and a range of more than so many m/s: a short or calm series may do so too.
    sorted_share: float = 0.95
    sorted_min_rows: int = 100
    sorted_min_speed_range: float = 3

    #: Share of rated. Rows with no more power are stops, and are left out of the median curve.
    min_running_power: float = 0.005
    #: m/s above cut-in. Up to here a healthy turbine may idle, so such rows stay in the median curve.
    idling_margin: float = 1
    #: Share of rated. The spread that is assumed where no row is left to measure it.
    default_spread: float = 0.05

    #: A row is on the storm ramp if it reaches the ramp's power at so many m/s more, less this share of rated.
    #: The two allow for the scatter of the anemometer and of the power.
    ramp_speed_tolerance: float = 0.5
    ramp_power_tolerance: float = 0.03


LIMITS = RowLimits()


class Rows:
    """One turbine's rows in time order, as the rules work on them. Arrays have one entry for each row.

    `expected` is a model's power for each row, in the unit of the data. If given, it replaces the median curve.
    """

    def __init__(self, data: pd.DataFrame, turbine: Turbine, expected: FloatArray | None = None) -> None:
        self.data = data
        self.turbine = turbine
        #: The model's power as a share of rated, if there is one.
        self.expected = None if expected is None else expected / turbine.rated_power
        self.speed: FloatArray = data["wind_speed"].to_numpy(float)
        #: As a share of rated.
        self.power: FloatArray = data["power"].to_numpy(float) / turbine.rated_power
        #: The wind speed at the site's median air density.
        self.normalised_speed = _normalised_speed(data, self.speed, turbine)
        #: The rows that have a plausible wind speed and power.
        self.measured = np.isfinite(possible_values(data, "wind_speed")) & (np.abs(self.power) < LIMITS.max_power)
        #: The rows that no rule has flagged so far.
        self.unflagged = np.ones(len(data), bool)

        steps = _time_steps(data)
        usual_step = np.median(steps[steps > 0]) if (steps > 0).any() else ROW_SECONDS
        #: The rows that follow the one before with no gap.
        self.follows_previous = np.concatenate([[False], steps <= LIMITS.max_steps_within_run * usual_step])
        if "time" not in data and _is_sorted_by_speed(self.speed):
            self.follows_previous[:] = False
        #: Rows in 10 minutes. It is more than one for overlapping windows.
        self.rows_per_period = max(round(ROW_SECONDS / usual_step), 1)

    @cached_property
    def upper_envelope(self) -> UpperEnvelope | None:
        """The healthy curve against normalised speed, if derates are common."""
        return UpperEnvelope.of(self.normalised_speed[self.measured], self.power[self.measured])

    @cached_property
    def ramp(self) -> StormRamp | None:
        """The turbine's storm control, if the rows show one."""
        if self.turbine.regulation != "pitch":
            return None
        return StormRamp.of(self.speed[self.measured], self.power[self.measured])

    @cached_property
    def far_under_envelope(self) -> BoolArray:
        """Where derates are common, the rows that lie clearly under the healthy curve."""
        if not self.upper_envelope:
            return self.empty_mask()
        far_under = self.upper_envelope.far_under(self.normalised_speed, self.power)
        return self.measured & far_under & ~self.on_storm_ramp

    @cached_property
    def on_storm_ramp(self) -> BoolArray:
        """The rows in which the turbine gives what its storm control allows."""
        if not self.ramp:
            return self.empty_mask()
        lowest_power = self.ramp.limit(self.speed + LIMITS.ramp_speed_tolerance) - LIMITS.ramp_power_tolerance
        return (self.speed > self.ramp.start) & (self.power > lowest_power)

    def empty_mask(self) -> BoolArray:
        """Return a mask that marks no row."""
        return np.zeros(len(self.speed), bool)

    def column(self, name: str) -> FloatArray:
        """Return a signal with NaN for impossible values. A signal that the table lacks is all NaN."""
        return possible_values(self.data, name) if name in self.data else np.full(len(self.data), np.nan)

    def blank_out(self, name: str, faulty: BoolArray) -> None:
        """Replace a signal's faulty values with NaN, so that later rules do not use them."""
        if faulty.any():
            self.data = self.data.assign(**{name: self.data[name].mask(faulty)})

    def run_numbers(self, continues: BoolArray) -> IntArray:
        """Number the runs of rows. `continues` marks the rows that belong to the run of the row before."""
        return np.cumsum(~(continues & self.follows_previous))

    def run_lengths(self, run_numbers: IntArray) -> IntArray:
        """Return the length of each row's run, in whole 10-minute periods."""
        periods_by_run = np.bincount(run_numbers) // self.rows_per_period
        return periods_by_run[run_numbers]

    def lasting(self, condition: BoolArray, periods: int) -> BoolArray:
        """Mark the rows in which a condition holds for at least so many 10-minute periods on end."""
        runs = self.run_numbers(condition & np.roll(condition, 1))
        return condition & (self.run_lengths(runs) >= periods)

    def usual_power(self, among: BoolArray | None = None) -> "UsualPower":
        """Return the median curve of the running rows that are unflagged so far, or of those `among` them."""
        may_idle = self.speed < self.turbine.speeds[0] + LIMITS.idling_margin
        running = (self.power > LIMITS.min_running_power) | may_idle
        reference = self.unflagged & self.measured & running & ~self.far_under_envelope
        if among is not None:
            reference &= among
        return UsualPower(self, reference)


class UsualPower:
    """What the reference rows usually give at each row's wind speed, and how widely they scatter, as shares of rated.

    `power` is their median curve, or the model's power if there is one. The median curve of a pitch-regulated turbine
    falls only by storm control.
    """

    def __init__(self, rows: Rows, reference: BoolArray) -> None:
        self._rows = rows
        self._reference = reference
        self.power: FloatArray = self._median_power() if rows.expected is None else rows.expected
        if rows.ramp and reference.any():
            limited_power = np.minimum(self.power, rows.ramp.limit(rows.speed))
            self.power = np.where(rows.speed > rows.ramp.start, limited_power, self.power)

    @cached_property
    def shortfall(self) -> FloatArray:
        """How far each row's power lies under the usual."""
        return self.power - self._rows.power

    @cached_property
    def spread(self) -> FloatArray:
        """The interquartile range of the reference rows about the usual power."""
        if not self._reference.any():
            return np.full(len(self._reference), LIMITS.default_spread)
        residuals = BinnedValues(self._bins, -self.shortfall[self._reference])
        interquartile_range = residuals.quantile_curve(0.75).values - residuals.quantile_curve(0.25).values
        return np.interp(self._rows.normalised_speed, self._median_speeds, interquartile_range)

    def _median_power(self) -> FloatArray:
        if not self._reference.any():
            return np.zeros(len(self._reference))
        medians = BinnedValues(self._bins, self._rows.power[self._reference]).quantile_curve(0.5).values
        if self._rows.turbine.regulation == "pitch":
            medians = np.maximum.accumulate(medians)
        return np.interp(self._rows.normalised_speed, self._median_speeds, medians)

    @cached_property
    def _bins(self) -> SpeedBins:
        return SpeedBins(self._rows.normalised_speed[self._reference])

    @cached_property
    def _median_speeds(self) -> FloatArray:
        """The median normalised speed of each bin, which fits its median power better than the bin's centre does."""
        return BinnedValues(self._bins, self._rows.normalised_speed[self._reference]).quantile_curve(0.5).values


def _normalised_speed(data: pd.DataFrame, speed: FloatArray, turbine: Turbine) -> FloatArray:
    """Scale a pitch-regulated turbine's wind speed to the median air density, in the rows that have a density."""
    if "air_density" not in data or turbine.regulation != "pitch":
        return speed
    density = possible_values(data, "air_density")
    known = ~np.isnan(density)
    if not known.any():
        return speed
    median_density = float(np.median(density[known]))
    return normalise_wind_speed(speed, np.where(known, density, median_density), median_density)


def _time_steps(data: pd.DataFrame) -> IntArray:
    """Return the seconds from each row to the next. A row with no time takes that of the row before."""
    if "time" in data and data["time"].hasnans:
        data = data[["time"]].ffill()
    return np.diff(seconds(data))


def _is_sorted_by_speed(speed: FloatArray) -> bool:
    if len(speed) <= LIMITS.sorted_min_rows:
        return False
    share_not_falling = (np.diff(speed) >= 0).mean()
    return bool(share_not_falling > LIMITS.sorted_share and np.ptp(speed) > LIMITS.sorted_min_speed_range)
