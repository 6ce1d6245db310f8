"""A one-sided CUSUM chart, which finds small lasting losses in a turbine's daily shortfalls.

A day's shortfall is its lost energy as a share of its expected energy. The chart accumulates the shortfalls:

    value = max(0, previous value + weight * (shortfall - level - ALLOWANCE))

The level is the mean shortfall of the recent days, as it was when the chart last stood at zero. So a loss that goes on
never becomes the level. The chart stays near zero while the turbine is healthy, and raises an alarm when it passes the
control limit. `charts.py` prepares the shortfalls, and `noise.py` gives the weights and the limit's variance.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from annpc.schema import FloatArray


@dataclass(frozen=True)
class CusumLimits:
    """Thresholds of the CUSUM chart."""

    #: A share of a day's expected energy, taken off each shortfall. It is half the 4% that is to be found within a
    #: month. With less, the slow drift of La Haute Borne's healthy turbines raised alarms.
    allowance: float = 0.02
    #: Days. The control limit is set for this mean time between a healthy turbine's alarms: about four years.
    days_between_false_alarms: int = 1500
    #: A share of a usual day's energy. It keeps a model with very little noise from raising an alarm for a tiny loss.
    min_control_limit: float = 0.04
    #: Control limits. The chart is capped here, so that an episode ends soon after even a large loss does.
    max_chart_value: float = 2
    #: Days. An open episode is ongoing only if the turbine ran no later than this after the loss's last day.
    max_days_after_ongoing_loss: int = 3
    #: Days that give the level. A season moves a turbine from its model, so older days say less of it.
    level_days: int = 60
    #: Usual days with no shortfall that are added to them, so that a short history moves the level little.
    level_prior_days: float = 10
    #: A share of the energy, over so many days. A larger gain is a sensor's error or the like, so its end is no loss.
    max_normal_gain: float = 0.045
    gain_days: int = 15


LIMITS = CusumLimits()
ALLOWANCE = LIMITS.allowance

# Numerical guards, against division by zero and for the bracket of the root search.
_MIN_VARIANCE = 1e-8
_MIN_WEIGHT_SUM = 1e-12
_MAX_SCALED_LIMIT = 50


@dataclass(frozen=True)
class Episode:
    """One alarm of the chart. Days are given by their position in the charted series."""

    #: The estimated first day of the loss.
    start: int
    #: The day on which the chart passed the control limit.
    detected: int
    #: The estimated last day of the loss.
    end: int
    #: Whether the loss seems to go on past the end of the data.
    ongoing: bool
    #: The shortfall at which the turbine ran before.
    level: float = 0


def control_limit(variance: float) -> float:
    """Return the control limit for daily shortfalls of this long-run variance.

    By Siegmund's approximation, a chart with allowance k and limit h runs between false alarms for a mean of

        (exp(x) - x - 1) * variance / (2 * k**2) days, where x = 2 * k * h / variance.

    This is solved for h. The chart's overshoot of the limit is neglected, so false alarms are somewhat rarer still.
    """
    variance = max(variance, _MIN_VARIANCE)
    scaled_run_length = LIMITS.days_between_false_alarms * 2 * ALLOWANCE**2 / variance
    scaled_limit = brentq(lambda x: np.expm1(x) - x - scaled_run_length, 0, _MAX_SCALED_LIMIT)
    limit = float(scaled_limit) * variance / (2 * ALLOWANCE)
    return max(limit, LIMITS.min_control_limit)


def run_chart(
    shortfall: FloatArray,
    weight: FloatArray,
    limit: float,
    max_level: float = 0,
    extra_allowance: FloatArray | float = 0,
) -> tuple[FloatArray, list[Episode]]:
    """Return the chart's value on each day, and its episodes. The level stays within `max_level` of zero.

    The chart restarts from zero when it has fallen to zero, or by a whole limit from its peak. That ends an episode.
    """
    max_value = LIMITS.max_chart_value * limit
    last_day = len(shortfall) - 1
    charted = shortfall - extra_allowance
    lasting = pd.Series(shortfall).where(weight > 0).rolling(LIMITS.gain_days, center=True, min_periods=1).median()
    level_weight = np.where(lasting < -LIMITS.max_normal_gain, 0, weight)
    healthy_shortfall = shortfall.copy()  # in which the days of a loss are put back to the level before it

    chart = np.zeros(len(shortfall))
    episodes = []
    value = 0.0
    level = 0.0
    restart_day = 0
    alarm_day = None
    for day in range(len(shortfall)):
        value = min(max(value + weight[day] * (charted[day] - level - ALLOWANCE), 0), max_value)
        chart[day] = value
        if alarm_day is None and value > limit:
            alarm_day = day

        peak = chart[restart_day : day + 1].max()
        has_recovered = value <= max(peak - limit, 0)
        if alarm_day is not None and (has_recovered or day == last_day):
            start, end = most_likely_loss_span(charted - level, weight, first=restart_day, alarm=alarm_day, last=day)
            ran_after_loss = weight[end + 1 + LIMITS.max_days_after_ongoing_loss :].any()
            ongoing = not has_recovered and not ran_after_loss
            episodes.append(Episode(start=start, detected=alarm_day, end=end, ongoing=ongoing, level=level))
            healthy_shortfall[start : end + 1] = level
        if has_recovered:
            value = 0.0
            restart_day = day + 1
            alarm_day = None
            recent = slice(max(restart_day - LIMITS.level_days, 0), restart_day)
            total_weight = level_weight[recent].sum() + LIMITS.level_prior_days
            mean = level_weight[recent] @ healthy_shortfall[recent] / total_weight
            level = min(max(mean, -max_level), max_level)
    return chart, episodes


def most_likely_loss_span(
    shortfall: FloatArray, weight: FloatArray, first: int, alarm: int, last: int
) -> tuple[int, int]:
    """Return the first and last day of the span over which a constant loss fits the shortfalls best.

    Of the spans within `first` to `last` that hold the alarm's day, it is the one with the highest score
    sum(weight * shortfall) / sqrt(sum(weight)): the mean shortfall over its standard error, up to a factor.
    """
    cumulative_loss = np.cumsum(np.r_[0, weight * shortfall])
    cumulative_weight = np.cumsum(np.r_[0, weight])

    # A row for each candidate start, and a column for each candidate end.
    starts = np.arange(first, alarm + 1)[:, None]
    ends = np.arange(alarm, last + 1)
    span_loss = cumulative_loss[ends + 1] - cumulative_loss[starts]
    span_weight = cumulative_weight[ends + 1] - cumulative_weight[starts]
    score = span_loss / np.sqrt(span_weight + _MIN_WEIGHT_SUM)

    row, column = np.unravel_index(np.argmax(score), score.shape)
    return first + int(row), alarm + int(column)
