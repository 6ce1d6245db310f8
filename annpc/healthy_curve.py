"""The healthy curve as the upper edge of the data: what stays under it, and how it ramps down in storms.

Power is a share of rated. Nothing here assumes that most rows are healthy.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from annpc.schema import BIN_WIDTH, BoolArray, FloatArray, bin_index

_FILLED_BIN = 5
_RUNNING = 0.05
_EDGE = 0.95  # the quantile that marks it
_LEAST_LAG = 1.0  # m/s by which a healthy row may trail the edge
_UNDER = 0.04
_COMMON, _LEAST_ROWS = 0.35, 10  # the share of a bin that must be under the edge, in a bin of so many rows
_LEVEL = 0.03  # for each m/s; a curve rises by 0.1 or more
_FIRST_RAMP = 15.0  # m/s
_ON_THE_RAMP = 0.025
_LEAST_ON_A_RAMP = 6


def binned_quantile(wind_speed: FloatArray, values: FloatArray, quantile: float) -> pd.Series:
    """Return a quantile by bin centre: of the filled bins, or of all where few are, as on a datasheet."""
    groups = pd.Series(values).groupby(bin_index(wind_speed) * BIN_WIDTH)
    curve = groups.quantile(quantile, interpolation="lower")
    filled = groups.size() >= _FILLED_BIN
    return curve[filled] if filled.sum() >= 3 or filled.all() else curve


@dataclass(frozen=True)
class UpperEnvelope:
    speed: FloatArray
    power: FloatArray
    lag: float

    @classmethod
    def of(cls, speed: FloatArray, power: FloatArray) -> Self | None:
        """Return the upper edge if derates are so common that some wind's usual power is not the healthy one."""
        running = (power > _RUNNING) & (power < 1.25) & np.isfinite(speed)
        speed, power = speed[running], power[running]
        if len(speed) < 10 * _LEAST_ROWS:
            return None
        top = binned_quantile(speed, power, _EDGE)
        # A dip with higher power on both sides is a wind in which every row was derated.
        filled = np.minimum(top.cummax(), top[::-1].cummax()[::-1])
        foot = (power < 0.3) & (power > filled.iloc[0]) & (power < filled.max())
        behind = speed[foot] - np.interp(power[foot], top.cummax() + 1e-9 * top.index, top.index)
        lag = 1.6 * float(np.ptp(np.quantile(behind, [0.05, 0.6]))) if foot.sum() > _LEAST_ROWS else 0.0
        edge = cls(filled.index.to_numpy(float), filled.to_numpy(), max(lag, _LEAST_LAG))
        under = edge.far_under(speed, power)
        bins = pd.Series(under).groupby(bin_index(speed)).agg(["mean", "size"])
        common = bins.index[(bins["mean"] > _COMMON) & (bins["size"] >= _LEAST_ROWS)]
        return edge if len(common) >= 2 and _is_level(speed, power, under & np.isin(bin_index(speed), common)) else None

    def at(self, speed: FloatArray, lag: float) -> FloatArray:
        """Return the least of the edge within so many m/s below these speeds, and a little above."""
        return np.minimum(*(np.interp(speed + shift, self.speed, self.power, left=0) for shift in (-lag, lag / 2)))

    def far_under(self, speed: FloatArray, power: FloatArray) -> BoolArray:
        return (power > _RUNNING) & (power < self.at(speed, self.lag) - _UNDER)


def _is_level(speed: FloatArray, power: FloatArray, rows: BoolArray) -> bool:
    """Limited power does not rise with the wind: over all these rows, or from one to the next.

    That tells it from the healthy rows under an edge that a waked mast has lifted.
    """
    pairs = rows[1:] & rows[:-1]
    gusts, changes = np.diff(speed)[pairs], np.diff(power)[pairs]
    overall = np.polyfit(speed[rows], power[rows], 1)[0]
    return bool(overall < _LEVEL or (gusts @ gusts > 1 and gusts @ changes < _LEVEL / 2 * (gusts @ gusts)))


@dataclass(frozen=True)
class StormRamp:
    """Storm control: from `start` [m/s], the power falls from `top` by `slope` for each m/s."""

    start: float
    top: float
    slope: float

    @classmethod
    def of(cls, speed: FloatArray, power: FloatArray) -> Self | None:
        """Find a falling line that many running rows follow and next to none lies above.

        A derate is level, and the periods in which gusts trip a turbine are scattered, so neither passes for one.
        """
        windy = (speed > _FIRST_RAMP - 2) & (speed < 40) & (power > 2 * _RUNNING) & (power < 1.25)
        speed, power = speed[windy], power[windy]
        if (speed > _FIRST_RAMP + 1).sum() < _LEAST_ON_A_RAMP:
            return None
        top, end = float(np.quantile(power, _EDGE)), float(np.sort(speed)[-3])
        if np.sort(power[speed >= end])[-2] > top - 2 * _UNDER:
            return None
        lines = (
            cls(float(start), top, float(slope))
            for start in np.arange(_FIRST_RAMP, end - 1, 0.25)
            for slope in np.geomspace(0.015, 0.3, 30)
        )
        support, best = max(
            ((line._support(speed, power), line) for line in lines), key=lambda each: each[0], default=(0, None)
        )
        return best if support >= _LEAST_ON_A_RAMP / 2 else None

    def limit(self, speed: Any) -> Any:
        """Return the most that the turbine gives. Works on arrays and on tensors alike."""
        return (self.top - self.slope * (speed - self.start)).clip(0.0, None)

    def _support(self, speed: FloatArray, power: FloatArray) -> float:
        limit = self.limit(speed)
        down = limit < self.top - _UNDER
        speed, power, gap = speed[down], power[down], (power - limit)[down]
        reach = _ON_THE_RAMP + 0.3 * self.slope  # the anemometer scatters too
        on, above = np.abs(gap) < reach, gap > reach
        if on.sum() < max(_LEAST_ON_A_RAMP, len(gap) / 3) or above.sum() > on.sum() / 4:
            return 0.0
        falls = np.ptp(speed[on]) > 1.2 and np.ptp(power[on]) > 0.06 and np.corrcoef(speed[on], power[on])[0, 1] < -0.8
        between = np.abs(power[on] - (power[on].min() + power[on].max()) / 2) < np.ptp(power[on]) / 4
        depth = (self.top - power[on]) / 0.1  # the deeper a row, the more it says
        worth = np.sum(depth.clip(0, 2) * (1 - (gap[on] / reach) ** 2 / 2)) - 2 * above.sum()
        return float(worth) if falls and between.mean() > 0.15 else 0.0
