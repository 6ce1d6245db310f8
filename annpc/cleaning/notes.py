"""Notes for the user on a turbine's ratings: which were estimated, and which look doubtful in the light of its data."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from annpc.cleaning.rows import Rows
from annpc.turbine import levels_off, rough_power_curve

#: m/s. A higher rated speed suggests that the wind speed is in another unit. The note's text gives this number.
MAX_RATED_SPEED = 20
#: Share of rated. Rows with no more power are stops, which must not pass for a falling curve.
MIN_RUNNING_POWER = 0.05
#: Stall regulation is suggested if so many bins past the curve's peak lie under this share of the peak.
MIN_FALLEN_BINS = 4
FALLEN_SHARE = 0.9

_UNITS = {"rated_power": "", "cut_in": " m/s", "rated_speed": " m/s", "cut_out": " m/s"}


def rating_notes(rows: Rows, given: Mapping[str, Any]) -> list[str]:
    """Return the notes on one turbine. `given` holds the ratings that were not estimated."""
    notes = []
    estimated = [f"{name} {getattr(rows.turbine, name):g}{unit}" for name, unit in _UNITS.items() if name not in given]
    if estimated:
        notes.append(f"Not given, so estimated from the data: {', '.join(estimated)}.")
    if "rated_power" not in given:
        curve = rough_power_curve(rows.speed[rows.measured], rows.power[rows.measured])
        if not levels_off(curve):
            notes.append("The power still rises at the highest winds, so give the true rating with --rated-power.")
    if "rated_speed" not in given and rows.turbine.speeds[1] > MAX_RATED_SPEED:
        notes.append("No turbine needs over 20 m/s for rated power. Check the unit: --set read.units.wind_speed=knots.")
    ramp = rows.ramp
    if ramp:
        notes.append(
            f"It ramps down in storms, by {ramp.slope:.0%} of rated for each m/s above {ramp.start:g}. That is no loss."
        )
    elif "regulation" not in given and not rows.upper_envelope and _falls_past_its_peak(rows):
        notes.append("The power falls in high winds. If the turbine does so by design, --set turbine.regulation=stall.")
    return notes


def _falls_past_its_peak(rows: Rows) -> bool:
    running = rows.measured & (rows.power > MIN_RUNNING_POWER)
    if not running.any():
        return False
    power = rough_power_curve(rows.speed[running], rows.power[running]).values
    past_peak = power[np.argmax(power) :]
    return bool((past_peak < FALLEN_SHARE * power.max()).sum() >= MIN_FALLEN_BINS)
