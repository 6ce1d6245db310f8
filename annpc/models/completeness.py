"""Checks whether there is enough data for a measured power curve, by the rule known from IEC 61400-12-1."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from annpc.models.records import BinCoverage
from annpc.schema import BIN_WIDTH, FloatArray, bin_index
from annpc.turbine import Turbine

#: 10-minute periods. A bin with this many is complete.
COMPLETE_PERIODS = 3
PERIODS_PER_HOUR = 6


@dataclass(frozen=True)
class CompletenessLimits:
    """The amount of data that is required, and the range of wind speeds whose bins must be complete."""

    #: Hours, over all bins.
    min_hours: float = 180
    #: m/s. The range starts this far below cut-in.
    margin_below_cut_in: float = 1.0
    #: Share of rated power. The end of the range is set by the speed at which the curve reaches this.
    knee_power: float = 0.85
    #: The range ends at this multiple of that speed.
    knee_speed_factor: float = 1.5


LIMITS = CompletenessLimits()


@dataclass(frozen=True)
class Completeness:
    """The result of the check."""

    complete: bool
    hours: float
    #: The range of wind speeds [m/s] whose bins must be complete.
    required_speeds: tuple[float, float]
    #: The centres [m/s] of the bins in that range that are not.
    incomplete_bins: list[float]

    @classmethod
    def of(cls, coverage: BinCoverage, speed: FloatArray, power: FloatArray, turbine: Turbine) -> Self:
        """Check the data behind a curve, whose points are `speed` [m/s] and `power` as a share of rated."""
        cut_in, rated_speed, _ = turbine.speeds
        if power.max() >= LIMITS.knee_power:
            knee_speed = float(np.interp(LIMITS.knee_power, np.maximum.accumulate(power), speed))
        else:
            knee_speed = rated_speed
        required_speeds = (cut_in - LIMITS.margin_below_cut_in, LIMITS.knee_speed_factor * knee_speed)

        first_bin, last_bin = bin_index(np.array(required_speeds))
        required_bins = np.arange(first_bin, last_bin + 1)
        complete_bins = coverage.bin[coverage.periods >= COMPLETE_PERIODS]
        incomplete_bins = (np.setdiff1d(required_bins, complete_bins) * BIN_WIDTH).tolist()
        hours = float(coverage.periods.sum()) / PERIODS_PER_HOUR
        return cls(
            complete=hours >= LIMITS.min_hours and not incomplete_bins,
            hours=hours,
            required_speeds=required_speeds,
            incomplete_bins=incomplete_bins,
        )
