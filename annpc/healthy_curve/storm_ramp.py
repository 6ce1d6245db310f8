"""Detection of storm control: a straight line along which a turbine lowers its power in high winds, by design.

Rows on that line are healthy, so cleaning keeps them and models include the line in the curve. Speeds are in m/s, and
power is a share of rated.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from annpc.schema import FloatArray


@dataclass(frozen=True)
class StormRampLimits:
    """Thresholds of the search for a storm ramp."""

    #: m/s. Rows above this speed are used. It lies below the first start, so that they show the power before the ramp.
    min_speed: float = 13.0
    #: m/s. Rows at or above this speed are bad readings.
    max_speed: float = 40.0
    #: Shares of rated. Rows outside this range are stops or bad readings.
    min_power: float = 0.1
    max_power: float = 1.25
    #: The quantile of those rows' power from which the ramp falls. It is under 1 so that spikes do not lift it.
    top_quantile: float = 0.95
    #: Rows. So many of the windiest running rows mark the end of the data; a single one may be a bad reading.
    windiest_rows: int = 3
    #: Share of rated. All but one of the windiest rows must lie this far under the top, or the power does not fall.
    min_final_drop: float = 0.08

    #: m/s. The lowest start that is tried, and the step to the next.
    first_start: float = 15.0
    start_step: float = 0.25
    #: m/s. The data must reach this far beyond a start, or it does not show a slope.
    min_length: float = 1.0
    #: Shares of rated for each m/s. So many slopes are tried in this range, in equal ratios.
    min_slope: float = 0.015
    max_slope: float = 0.3
    slope_count: int = 30

    #: Share of rated. A line is tested only where it lies this far under the top; rows at full power fit any line.
    min_drop: float = 0.04
    #: A row is on the line within this share of rated, plus the line's fall over so many m/s of anemometer scatter.
    power_tolerance: float = 0.025
    speed_tolerance: float = 0.3
    #: Rows. Fewer may lie on a line by coincidence.
    min_rows_on_line: int = 6
    #: At least one in so many tested rows must be on the line. The others may be stops and derates.
    max_tested_per_row_on_line: int = 3
    #: Storm control is an upper limit, so there must be this many rows on the line for each row above it.
    min_on_line_per_row_above: int = 4

    #: The rows on the line must span more than this speed [m/s] and this share of rated. A level derate does not.
    min_speed_span: float = 1.2
    min_power_span: float = 0.06
    #: Their correlation of speed and power must be under this. Periods in which gusts trip the turbine scatter more.
    max_correlation: float = -0.8
    #: More than this share of them must lie in the middle half of their range of power. Two derate levels do not.
    min_middle_share: float = 0.15

    #: Share of rated. A row that lies this far under the top scores 1: deeper rows show a ramp more clearly.
    unit_score_depth: float = 0.1
    #: The highest score of one row, so that one deep row cannot decide.
    max_row_score: float = 2.0
    #: What each row above the line takes off its score.
    penalty_per_row_above: float = 2.0
    #: The score that the best line needs: that of three rows at the unit depth.
    min_score: float = 3.0


LIMITS = StormRampLimits()
_SLOPES = np.geomspace(LIMITS.min_slope, LIMITS.max_slope, LIMITS.slope_count)


@dataclass(frozen=True)
class StormRamp:
    """Storm control: from `start` [m/s], the power falls from `top` by `slope` for each m/s. Power is of rated."""

    start: float
    top: float
    slope: float

    @classmethod
    def of(cls, speed: FloatArray, power: FloatArray) -> Self | None:
        """Return the falling line that most running rows follow and next to none lies above; None if there is none."""
        windy = (speed > LIMITS.min_speed) & (speed < LIMITS.max_speed)
        usable = windy & (power > LIMITS.min_power) & (power < LIMITS.max_power)
        speed = speed[usable]
        power = power[usable]
        if (speed > LIMITS.first_start + LIMITS.min_length).sum() < LIMITS.min_rows_on_line:
            return None
        top = float(np.quantile(power, LIMITS.top_quantile))
        end_speed = float(np.sort(speed)[-LIMITS.windiest_rows])
        second_highest_final_power = np.sort(power[speed >= end_speed])[-2]
        if second_highest_final_power > top - LIMITS.min_final_drop:
            return None

        best_ramp = None
        best_score = 0.0
        for start in np.arange(LIMITS.first_start, end_speed - LIMITS.min_length, LIMITS.start_step).tolist():
            for slope, score in _scored_slopes(speed, power, start, top):
                if score > best_score:
                    best_ramp = cls(start=start, top=top, slope=slope)
                    best_score = score
        return best_ramp if best_score >= LIMITS.min_score else None

    def limit(self, speed: Any) -> Any:
        """Return the most power that the ramp allows at these speeds. Works on arrays and on tensors alike."""
        return (self.top - self.slope * (speed - self.start)).clip(0.0, None)


def _scored_slopes(speed: FloatArray, power: FloatArray, start: float, top: float) -> Iterator[tuple[float, float]]:
    """Yield the slope and score of each line from this start that the rows follow.

    The two-dimensional arrays have a row for each slope. Testing all slopes at once takes a third of the time that a
    loop over them does.
    """
    beyond_start = speed > start
    speed = speed[beyond_start]
    power = power[beyond_start]
    slopes = _SLOPES[:, None]
    tolerances = LIMITS.power_tolerance + LIMITS.speed_tolerance * slopes

    line_power = (top - slopes * (speed - start)).clip(0.0, None)
    residuals = power - line_power
    tested = line_power < top - LIMITS.min_drop
    on_line = tested & (np.abs(residuals) < tolerances)
    count_on_line = on_line.sum(axis=1)
    count_above = (tested & (residuals > tolerances)).sum(axis=1)

    followed = count_on_line >= LIMITS.min_rows_on_line
    followed &= count_on_line * LIMITS.max_tested_per_row_on_line >= tested.sum(axis=1)
    followed &= count_on_line >= LIMITS.min_on_line_per_row_above * count_above
    for line in np.flatnonzero(followed):
        rows = on_line[line]
        if _falls_steadily(speed[rows], power[rows]):
            score = _score(
                depths=top - power[rows],
                relative_residuals=residuals[line, rows] / tolerances[line],
                count_above=count_above[line],
            )
            yield float(_SLOPES[line]), score


def _falls_steadily(speed: FloatArray, power: FloatArray) -> bool:
    """Return whether these rows form a falling line, rather than one or two levels or a cloud."""
    power_span = np.ptp(power)
    if np.ptp(speed) <= LIMITS.min_speed_span or power_span <= LIMITS.min_power_span:
        return False
    middle_power = (power.min() + power.max()) / 2
    in_middle_half = np.abs(power - middle_power) < power_span / 4
    if in_middle_half.mean() <= LIMITS.min_middle_share:
        return False
    return bool(np.corrcoef(speed, power)[0, 1] < LIMITS.max_correlation)


def _score(depths: FloatArray, relative_residuals: FloatArray, count_above: int) -> float:
    """Return Σ weight·(1 - r²/2) over the rows on a line, less a penalty for each row above it.

    The weight grows with the row's depth under the top, and r is its residual as a share of the tolerance.
    """
    weights = (depths / LIMITS.unit_score_depth).clip(0, LIMITS.max_row_score)
    closeness = 1 - relative_residuals**2 / 2
    return float(np.sum(weights * closeness) - LIMITS.penalty_per_row_above * count_above)
