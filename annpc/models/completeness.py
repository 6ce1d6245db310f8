"""Whether data is enough for a measured power curve, following IEC 61400-12-1."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from annpc.models.records import BinCoverage
from annpc.schema import BIN_WIDTH, FloatArray, bin_index
from annpc.turbine import Turbine

COMPLETE_PERIODS = 3  # of 10 minutes, in a bin
_COMPLETE_HOURS = 180


@dataclass(frozen=True)
class Completeness:
    complete: bool
    hours: float
    required_speeds: tuple[float, float]  # from 1 m/s under cut-in to 1.5 times the speed at 85% of rated power
    incomplete_bins: list[float]

    @classmethod
    def of(cls, coverage: BinCoverage, speed: FloatArray, power: FloatArray, turbine: Turbine) -> Self:
        """`speed` and `power`, as a share of rated, are points of the curve."""
        at_85 = (
            float(np.interp(0.85, np.maximum.accumulate(power), speed)) if power.max() >= 0.85 else turbine.speeds[1]
        )
        required = turbine.speeds[0] - 1, 1.5 * at_85
        first, last = bin_index(np.array(required))
        filled = coverage.bin[coverage.periods >= COMPLETE_PERIODS]
        lacking = (np.setdiff1d(np.arange(first, last + 1), filled) * BIN_WIDTH).tolist()
        hours = float(coverage.periods.sum()) / 6
        return cls(hours >= _COMPLETE_HOURS and not lacking, hours, required, lacking)
