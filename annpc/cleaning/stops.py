"""The rule for stops: rows with enough wind for power, but with no power or with feathered blades."""

import numpy as np

from annpc.cleaning.options import CleanOptions, Stopped
from annpc.cleaning.rows import Rows
from annpc.physics.angles import signed_angle
from annpc.schema import BoolArray, FloatArray

#: Just above cut-in, power is due only where the usual power is so many times the `stopped.power` setting. Below that,
#: a healthy turbine often idles.
MIN_USUAL_POWER_FACTOR = 4
#: m/s above cut-in. From here on, power is due whatever the usual power is.
IDLING_MARGIN = 1
#: Share of rated. With this much power, a high pitch is regulation or a bad reading, and no stop.
MAX_FEATHERED_POWER = 0.5


def stopped(rows: Rows, options: CleanOptions) -> BoolArray:
    """Flag standstill in a wind that should give power. Idling in a calm is part of the curve, and is not flagged."""
    cut_in, _, _ = rows.turbine.speeds
    return is_stopped(rows.speed, rows.power, rows.usual_power().power, rows.column("pitch"), cut_in, options.stopped)


def is_stopped(
    speed: FloatArray, power: FloatArray, usual_power: FloatArray, pitch: FloatArray, cut_in: float, settings: Stopped
) -> BoolArray:
    """Apply the rule row by row. Speeds are in m/s, powers are shares of rated, and the pitch is in degrees."""
    usually_produces = usual_power > MIN_USUAL_POWER_FACTOR * settings.power
    power_is_due = (speed > cut_in) & (usually_produces | (speed > cut_in + IDLING_MARGIN))

    no_power = power <= settings.power
    feathered = (np.abs(signed_angle(pitch)) > settings.pitch) & (power < MAX_FEATHERED_POWER)
    return power_is_due & (no_power | feathered)
