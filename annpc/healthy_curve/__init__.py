"""Estimates of a turbine's healthy power curve from raw wind speed and power, for cleaning and for the ratings.

`bins` gives quantiles by wind speed bin. `upper_envelope` finds the healthy curve of a turbine that is often derated,
and `storm_ramp` the fall in power under storm control. Neither of those two assumes that most rows are healthy.
"""

from annpc.healthy_curve.bins import BinnedCurve, BinnedValues, SpeedBins, binned_quantile
from annpc.healthy_curve.storm_ramp import StormRamp
from annpc.healthy_curve.upper_envelope import UpperEnvelope

__all__ = ["BinnedCurve", "BinnedValues", "SpeedBins", "StormRamp", "UpperEnvelope", "binned_quantile"]
