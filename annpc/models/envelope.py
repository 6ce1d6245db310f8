"""The physical limits on every model's predictions: the ceiling, the ends of the curve, storm control and cut-out.

They are learnt from the training rows, and decide the power at wind speeds where there was too little data.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from annpc.healthy_curve import StormRamp
from annpc.models.sample import Sample
from annpc.schema import FloatArray
from annpc.turbine import Turbine, full_power


@dataclass(frozen=True)
class EnvelopeLimits:
    """Thresholds for learning the envelope. Power is a share of rated."""

    #: Power. A measured plateau above this replaces rated power as the ceiling. A lower one is taken for rated.
    min_raised_ceiling: float = 1.005
    #: Power. The ceiling is never higher, whatever was measured.
    max_ceiling: float = 1.25
    #: m/s. Below the lowest training speed, power fades to zero over at least this span.
    min_fade_span: float = 0.5
    #: The windiest rows are too sparse to fix a curve. One row in this many counts as such, and at least one.
    rows_per_tail_row: int = 300
    #: Rows. No more than this many count as that sparse tail.
    max_tail_rows: int = 30
    #: m/s. Past the model's last speed, power reaches the plateau within this span, unless the data ends on the slope.
    blend_span: float = 1.5
    #: m/s. The slope at the end of the curve is measured over this span.
    slope_span: float = 1.0
    #: Power gained over `slope_span`. A curve that gains this much is still rising.
    min_rise: float = 0.01
    #: Power. A curve that ends below this, and below rated speed, counts as rising even if its end is flat.
    min_plateau_power: float = 0.85
    #: Power. If the tail's median is above this, the data has reached rated power.
    at_rated_power: float = 0.99
    #: m/s. A tail that is longer than this, and lies above rated speed, shows the plateau however low it is.
    min_plateau_span: float = 2.0
    #: Power. A rising curve that ends above this is near its knee, and reaches the ceiling within `blend_span`.
    near_rated_power: float = 0.93
    #: m/s. One that ends lower reaches the ceiling at rated speed, but takes at least this span.
    min_extrapolation_span: float = 1.0


LIMITS = EnvelopeLimits()

#: m/s. Avoids a division by zero where the plateau starts right at the model's last speed.
_MIN_BLEND_SPAN = 1e-3


def ceiling_of(speed: FloatArray, power: FloatArray) -> float:
    """Return the highest share of rated power to predict. Many turbines run a little above their nameplate."""
    measured_plateau = full_power(speed, power)
    if measured_plateau > LIMITS.min_raised_ceiling:
        return min(measured_plateau, LIMITS.max_ceiling)
    return 1.0


def separate_storm_ramp(sample: Sample, turbine: Turbine, min_rows: int) -> tuple[Sample, StormRamp | None]:
    """Return the rows for the model to learn, and the ramp by which storm control lowers the power, if there is one.

    The envelope applies the ramp, so the rows on it are left out, provided that `min_rows` remain.
    """
    ramp = StormRamp.of(sample.speed, sample.power) if turbine.regulation == "pitch" else None
    if ramp is None:
        return sample, None
    below_ramp = sample.speed <= ramp.start
    if below_ramp.sum() < min_rows:
        return sample, ramp
    return sample[below_ramp], ramp


@dataclass(frozen=True)
class Envelope:
    """Speeds [m/s] in rising order, and power as a share of rated. A checkpoint stores the fields under these names.

    The model's own prediction is used from `first` to `last`, where it had data. Below, power fades to zero at
    `start`. Above, it moves to the `plateau`, which it reaches at `full` and keeps until `cut_out`.
    A stall-regulated turbine has no plateau, and keeps its power at `last`.
    """

    start: float
    first: float
    last: float
    full: float
    cut_out: float
    plateau: float | None
    ceiling: float
    #: Storm control, which takes the power down from the plateau.
    ramp: StormRamp | None = None

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        ramp = StormRamp(**stored["ramp"]) if stored.get("ramp") else None
        return cls(**{**stored, "ramp": ramp})

    @classmethod
    def learn(
        cls,
        sample: Sample,
        turbine: Turbine,
        curve: Callable[[FloatArray], FloatArray],
        max_valid_speed: float,
        ramp: StormRamp | None,
    ) -> Self:
        """Learn the limits of a model. `curve` is its power at reference conditions, up to `max_valid_speed`."""
        cut_in, _, cut_out = turbine.speeds
        first = float(sample.speed.min())
        start = min(cut_in, first - LIMITS.min_fade_span)
        ceiling = ceiling_of(sample.speed, sample.power)
        if turbine.regulation == "stall":
            last = full = float(sample.speed.max())
            plateau = None
        else:
            last = max(min(_start_of_tail(sample.speed), max_valid_speed), first)
            end_speeds = np.array([max(last - LIMITS.slope_span, first), last])
            end_powers = np.clip(curve(end_speeds), 0, ceiling)
            full, plateau = _plateau(sample, turbine, last, end_powers, ceiling)
        return cls(
            start=start, first=first, last=last, full=full, cut_out=cut_out, plateau=plateau, ceiling=ceiling, ramp=ramp
        )

    def apply(self, speed: Any, power: Any) -> Any:
        """Limit a model's power. Works on NumPy arrays and on tensors alike; a NaN speed gives NaN."""
        power = power.clip(0.0, self.ceiling)
        if self.plateau is not None:
            blend_span = max(self.full - self.last, _MIN_BLEND_SPAN)
            plateau_share = ((speed - self.last) / blend_span).clip(0.0, 1.0)
            power = power * (1 - plateau_share) + self.plateau * plateau_share
        if self.ramp:
            above_ramp = (power - self.ramp.limit(speed)).clip(0.0, None)
            power = power - above_ramp * (speed > self.ramp.start)
        fade_in = ((speed - self.start) / (self.first - self.start)).clip(0.0, 1.0)
        return power * fade_in * (speed <= self.cut_out)


def _start_of_tail(speed: FloatArray) -> float:
    """Return the wind speed above which the rows are too few to fix a curve."""
    tail_rows = int(np.clip(len(speed) // LIMITS.rows_per_tail_row, 1, LIMITS.max_tail_rows))
    return float(np.partition(speed, -tail_rows)[-tail_rows])


def _plateau(
    sample: Sample, turbine: Turbine, last: float, end_powers: FloatArray, ceiling: float
) -> tuple[float, float]:
    """Return the speed at which a pitch-regulated turbine reaches its plateau, and the plateau's power.

    `end_powers` holds the model's power a little below its `last` speed, and at that speed.
    """
    rated_speed = turbine.speeds[1]
    power_before_last, power_at_last = end_powers
    highest_speed = float(sample.speed.max())
    tail_power = float(np.median(sample.power[sample.speed >= last]))
    full = min(highest_speed, last + LIMITS.blend_span)

    ends_low = power_at_last < LIMITS.min_plateau_power and last < rated_speed
    still_rising = power_at_last - power_before_last >= LIMITS.min_rise or ends_low
    has_long_tail = highest_speed > last + LIMITS.min_plateau_span and last >= rated_speed
    if not still_rising or tail_power > LIMITS.at_rated_power or has_long_tail:
        return full, float(np.clip(tail_power, power_at_last, ceiling))

    # The data ends on the slope, so the curve is extended to full power.
    if max(power_at_last, tail_power) >= LIMITS.near_rated_power:
        return full, ceiling
    return max(rated_speed, last + LIMITS.min_extrapolation_span), ceiling
