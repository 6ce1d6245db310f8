"""The physical limits that every prediction keeps, whatever the model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from annpc.healthy_curve import StormRamp
from annpc.schema import FloatArray
from annpc.turbine import Turbine, full_power


def ceiling_of(speed: FloatArray, power: FloatArray) -> float:
    """Return the highest share of rated power to predict. Many turbines run a little above their nameplate."""
    level = full_power(speed, power)
    return min(level, 1.25) if level > 1.005 else 1.0


@dataclass(frozen=True)
class Envelope:
    """Speeds [m/s] in rising order, and power as a share of rated.

    A model speaks for itself from `first` to `last`, where it had data. Below, power fades to zero at
    `start`. Above, it moves to the `plateau`, which it reaches at `full` and holds to `cut_out`.
    A stall-regulated turbine has no plateau and keeps its power at `last`.
    """

    start: float
    first: float
    last: float
    full: float
    cut_out: float
    plateau: float | None
    ceiling: float
    ramp: StormRamp | None = None  # of storm control, which takes the power down from the plateau

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**{**stored, "ramp": StormRamp(**stored["ramp"]) if stored.get("ramp") else None})

    @classmethod
    def learn(
        cls,
        speed: FloatArray,
        power: FloatArray,
        turbine: Turbine,
        curve: Callable[[FloatArray], FloatArray],
        trusted_to: float,
    ) -> Self:
        cut_in, rated_speed, cut_out = turbine.speeds
        first, top = float(speed.min()), float(speed.max())
        start = min(cut_in, first - 0.5)
        ceiling = ceiling_of(speed, power)
        if turbine.regulation == "stall":
            return cls(start, first, top, top, cut_out, None, ceiling)

        thin = int(np.clip(len(speed) // 300, 1, 30))  # the highest few rows cannot pin a curve down
        last = max(min(float(np.partition(speed, -thin)[-thin]), trusted_to), first)
        before, reached = np.clip(curve(np.array([max(last - 1, first), last])), 0, ceiling)
        seen = float(np.median(power[speed >= last]))
        full = min(top, last + 1.5)
        rising = reached - before >= 0.01 or (reached < 0.85 and last < rated_speed)
        if not rising or seen > 0.99 or (top > last + 2 and last >= rated_speed):
            plateau = float(np.clip(seen, reached, ceiling))
        else:  # the data ends on the slope: carry on to rated power
            plateau = ceiling
            full = full if max(reached, seen) >= 0.93 else max(rated_speed, last + 1)
        return cls(start, first, last, full, cut_out, plateau, ceiling)

    def apply(self, speed: Any, power: Any) -> Any:
        """Limit a model's power. Works on arrays and on tensors alike; a NaN speed gives NaN."""
        power = power.clip(0.0, self.ceiling)
        if self.plateau is not None:
            held = ((speed - self.last) / max(self.full - self.last, 1e-3)).clip(0.0, 1.0)
            power = power * (1 - held) + self.plateau * held
        if self.ramp:
            power = power - (power - self.ramp.limit(speed)).clip(0.0, None) * (speed > self.ramp.start)
        return power * ((speed - self.start) / (self.first - self.start)).clip(0.0, 1.0) * (speed <= self.cut_out)
