"""A CUSUM chart of daily shortfalls, and the events that it finds."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from annpc.schema import FloatArray

#: A shortfall below this share is forgiven each day: half the smallest loss worth an alarm.
ALLOWANCE = 0.0125
_DAYS_TO_A_FALSE_ALARM = 1500
_LEAST_LIMIT = 0.04


@dataclass(frozen=True)
class Episode:
    """Positions of days."""

    start: int
    detected: int
    end: int
    ongoing: bool


def control_limit(variance: float) -> float:
    """Return the limit that healthy days of this long-run variance rarely reach, by Siegmund's formula."""
    variance = max(variance, 1e-8)
    target = _DAYS_TO_A_FALSE_ALARM * 2 * ALLOWANCE**2 / variance
    scaled = brentq(lambda x: np.expm1(x) - x - target, 0, 50)
    return max(float(scaled) * variance / (2 * ALLOWANCE), _LEAST_LIMIT)


def run_chart(shortfall: FloatArray, weight: FloatArray, limit: float) -> tuple[FloatArray, list[Episode]]:
    """Return the chart's value on each day, and its episodes.

    An episode ends once the value has fallen by a whole limit, and the chart then starts afresh.
    The value is capped at twice the limit, so that this comes soon after a turbine is mended.
    """
    steps = weight * (shortfall - ALLOWANCE)
    chart, episodes = np.zeros(len(steps)), []
    value, first, detected = 0.0, 0, None
    for day, step in enumerate(steps):
        chart[day] = value = min(max(value + step, 0), 2 * limit)
        if detected is None and value > limit:
            detected = day
        over = value <= max(chart[first : day + 1].max() - limit, 0)
        if detected is not None and (over or day == len(steps) - 1):
            start, end = _extent(shortfall, weight, first, detected, day)
            episodes.append(Episode(start, detected, end, not over and not weight[end + 4 :].any()))
        if over:
            value, first, detected = 0.0, day + 1, None
    return chart, episodes


def _extent(shortfall: FloatArray, weight: FloatArray, first: int, detected: int, last: int) -> tuple[int, int]:
    """Return the stretch around the alarm over which one steady loss is most likely."""
    losses, weights = (np.cumsum(np.r_[0, values]) for values in (weight * shortfall, weight))
    starts, ends = np.arange(first, detected + 1)[:, None], np.arange(detected, last + 1)
    evidence = (losses[ends + 1] - losses[starts]) / np.sqrt(weights[ends + 1] - weights[starts] + 1e-12)
    row, column = np.unravel_index(np.argmax(evidence), evidence.shape)
    return first + int(row), detected + int(column)
