"""The rule for stops: rows with enough wind for power, but with no power or with feathered blades."""

import numpy as np

from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Rows
from annpc.physics.angles import signed_angle
from annpc.schema import BoolArray

#: Just above cut-in, power is due only where the usual power is so many times the `stopped.power` setting. Below that,
#: a healthy turbine often idles.
MIN_USUAL_POWER_FACTOR = 4
#: m/s above cut-in. From here on, power is due whatever the usual power is.
IDLING_MARGIN = 1
#: Share of rated. With this much power, a high pitch is regulation or a bad reading, and no stop.
MAX_FEATHERED_POWER = 0.5


def stopped(rows: Rows, options: CleanOptions) -> BoolArray:
    """Flag standstill in a wind that should give power. Idling in a calm is part of the curve, and is not flagged."""
    settings = options.stopped
    cut_in = rows.turbine.speeds[0]
    usually_produces = rows.usual_power().power > MIN_USUAL_POWER_FACTOR * settings.power
    power_is_due = (rows.speed > cut_in) & (usually_produces | (rows.speed > cut_in + IDLING_MARGIN))

    no_power = rows.power <= settings.power
    pitch = signed_angle(rows.column("pitch"))
    feathered = (np.abs(pitch) > settings.pitch) & (rows.power < MAX_FEATHERED_POWER)
    return power_is_due & (no_power | feathered)
