"""One turbine's rows in time order, as the cleaning rules see them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from annpc.healthy_curve import StormRamp, UpperEnvelope, binned_quantile
from annpc.physics.air import normalise_wind_speed
from annpc.scada.derivation import possible
from annpc.scada.time.sampling import seconds
from annpc.schema import BIN_WIDTH, BoolArray, FloatArray, IntArray, bin_index
from annpc.turbine import Turbine

#: Without any of these a row says nothing of the curve.
ESSENTIAL = ("time", "wind_speed", "power")


@dataclass(frozen=True)
class Norm:
    """What running rows usually give at each row's wind speed, as shares of rated power."""

    power: FloatArray
    spread: FloatArray  # the interquartile range


class Rows:
    def __init__(self, data: pd.DataFrame, turbine: Turbine, expected: FloatArray | None = None) -> None:
        """`expected` is a model's power for each row, which then stands in for the rows' own median curve."""
        self.expected = None if expected is None else expected / turbine.rated_power
        self.data, self.turbine = data, turbine
        self.speed: FloatArray = data["wind_speed"].to_numpy(float)
        self.power: FloatArray = data["power"].to_numpy(float) / turbine.rated_power
        self.measured = np.isfinite(possible(data, "wind_speed")) & (np.abs(self.power) < 1.5)
        #: Rows that no rule has flagged so far.
        self.ok = np.ones(len(data), bool)
        self.normalised_speed = self.speed
        if "air_density" in data and turbine.regulation == "pitch":
            density = pd.Series(possible(data, "air_density"))
            if density.notna().any():
                usual = density.median()
                self.normalised_speed = normalise_wind_speed(self.speed, density.fillna(usual), usual)
        steps = np.diff(seconds(data.ffill() if "time" in data and data["time"].hasnans else data))
        usual_step = np.median(steps[steps > 0]) if (steps > 0).any() else 600
        #: Whether each row follows the one before with no long gap.
        self.follows = np.concatenate([[False], steps <= 3 * usual_step])
        if (
            "time" not in data
            and len(data) > 100
            and (np.diff(self.speed) >= 0).mean() > 0.95
            and np.ptp(self.speed) > 3
        ):
            self.follows[:] = False  # sorted by wind speed
        #: Overlapping windows need more rows to span the same time.
        self.rows_per_period = max(round(600 / usual_step), 1)

    @cached_property
    def edge(self) -> UpperEnvelope | None:
        return UpperEnvelope.of(self.normalised_speed[self.measured], self.power[self.measured])

    @cached_property
    def ramp(self) -> StormRamp | None:
        return (
            StormRamp.of(self.speed[self.measured], self.power[self.measured])
            if self.turbine.regulation == "pitch"
            else None
        )

    @cached_property
    def far_under(self) -> BoolArray:
        """Where derates are common, the rows that lie clearly under the healthy curve."""
        if not self.edge:
            return np.zeros(len(self.speed), bool)
        return self.measured & self.edge.far_under(self.normalised_speed, self.power) & ~self.on_the_ramp

    @cached_property
    def on_the_ramp(self) -> BoolArray:
        """The rows in which the turbine gives what its storm control allows."""
        if not (ramp := self.ramp):
            return np.zeros(len(self.speed), bool)
        return (self.speed > ramp.start) & (self.power > ramp.limit(self.speed + 0.5) - 0.03)

    def column(self, name: str) -> FloatArray:
        return possible(self.data, name) if name in self.data else np.full(len(self.data), np.nan)

    def distrust(self, name: str, faulty: BoolArray) -> None:
        if faulty.any():
            self.data = self.data.assign(**{name: self.data[name].mask(faulty)})

    def run_lengths(self, joined: BoolArray) -> IntArray:
        """Return the length, in 10-minute periods, of each row's run; `joined` ties a row to the one before."""
        runs = np.cumsum(~(joined & self.follows))
        return np.bincount(runs)[runs] // self.rows_per_period

    def lasting(self, state: BoolArray, periods: int) -> BoolArray:
        return state & (self.run_lengths(state & np.roll(state, 1)) >= periods)

    def norm(self, among: BoolArray | None = None) -> Norm:
        """Return the median curve of the unflagged rows, which for a pitch turbine falls only by storm control."""
        use = self.ok & self.measured & (True if among is None else among)
        use &= ~self.far_under
        use &= (self.power > 0.005) | (self.speed < self.turbine.speeds[0] + 1)
        if not use.any():
            return Norm(np.zeros(len(use)) if self.expected is None else self.expected, np.full(len(use), 0.05))
        speed, power = self.normalised_speed[use], self.power[use]
        curve = binned_quantile(speed, power, 0.5)
        centres = binned_quantile(speed, speed, 0.5)
        curve = curve.cummax() if self.turbine.regulation == "pitch" else curve
        usual = np.interp(self.normalised_speed, centres, curve) if self.expected is None else self.expected
        if self.ramp:
            usual = np.where(self.speed > self.ramp.start, np.minimum(usual, self.ramp.limit(self.speed)), usual)
        low, high = (binned_quantile(speed, power - usual[use], share) for share in (0.25, 0.75))
        return Norm(usual, np.interp(self.normalised_speed, centres, high - low))

    def bin_centres(self) -> FloatArray:
        return bin_index(np.nan_to_num(self.normalised_speed).clip(0, 100)).astype(float) * BIN_WIDTH
