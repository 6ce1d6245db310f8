"""The search for spells in which a turbine's anemometer read too high or too low.

The input is the table of `daily_comparison`. Change points split the days into segments with a steady shortfall, and
`anemometer_verdict` judges each segment. Where the anemometer is at fault, the error in energy is converted to an error
in wind speed.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from annpc.physics.constants import HOURS_PER_DAY, KWH_PER_MWH
from annpc.schema import FloatArray
from annpc.site.anemometer_verdict import Verdict, judge_period
from annpc.site.change_points import Segment, level_segments
from annpc.site.daily_comparison import ANEMOMETER_PREFIX, POWER_PREFIX, TRIAL_FACTORS, TRIAL_PREFIX, days_between
from annpc.site.sensor_events import SensorEvent

_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class AnemometerFaultLimits:
    """Thresholds of the search. They were chosen with La Haute Borne and Kelmarsh in view."""

    #: Shares of the expected energy. The scatter of a typical day's shortfall: that of the actual energy, and that of
    #: the neighbours' estimate.
    own_daily_scatter: float = 0.025
    neighbour_daily_scatter: float = 0.05
    #: The capacity factor of such a typical day, which has a weight of 1.
    typical_capacity_factor: float = 0.25
    #: A day's weight grows with its energy up to this, so that a few windy days cannot dominate.
    max_day_weight: float = 1.5
    #: The penalty per change point, in squared daily scatters.
    change_point_penalty: float = 30
    #: Standard deviations by which a segment must stand out. It is high because a year offers many segments.
    min_significance: float = 3.5
    #: Share of the expected energy, equal to 1.5 to 2% of wind speed. Healthy turbines stray from their neighbours
    #: by 3% of energy.
    min_energy_error: float = 0.04
    #: Share of the expected energy. The shortfall must reach this without the baseline, or only the baseline is off.
    min_plain_shortfall: float = 0.02
    #: Share of the expected energy. A real loss and an anemometer error are separated only if each is this large.
    min_simultaneous_fault: float = 0.06
    #: Percent of wind speed. A smaller error is not corrected: at La Haute Borne, such errors came and went with the
    #: model's seed and with the rows that were given.
    min_speed_error_percent: float = 2.0
    #: Days for which an anemometer must read high by one amount. It does so through its mounting or its calibration,
    #: which last. A shortfall that passes sooner is ice or weather. But ice does make an anemometer read low for a day.
    min_days_reading_high: int = 7
    #: Two events are merged if at most this many days lie between them, and their sizes differ by under this share.
    max_merge_gap_days: int = 3
    max_merge_size_difference: float = 0.25


LIMITS = AnemometerFaultLimits()


def find_anemometer_faults(days: pd.DataFrame, rated_power: float) -> list[SensorEvent]:
    """Return the spells in which the anemometer read wrongly, in time order. `rated_power` is in kW."""
    producing_days = days[days["expected"] > 0]
    if producing_days.empty or producing_days.filter(like=POWER_PREFIX).empty:
        return []
    typical_day_mwh = LIMITS.typical_capacity_factor * HOURS_PER_DAY / KWH_PER_MWH * rated_power
    weight = np.minimum(producing_days["expected"].to_numpy() / typical_day_mwh, LIMITS.max_day_weight)

    events = []
    for first, stop in _steady_segments(producing_days, weight):
        start = producing_days.index[first]
        end = producing_days.index[stop - 1] + _DAY
        verdict = judge_period(days, start, end)
        if verdict is None:
            continue
        noise_limit = LIMITS.min_significance * LIMITS.neighbour_daily_scatter / np.sqrt(weight[first:stop].sum())
        energy_error = _energy_error_of_anemometer(verdict, noise_limit)
        if energy_error is None:
            continue
        event = anemometer_event(days, start, end, energy_error)
        if abs(event.size) >= LIMITS.min_speed_error_percent:
            events.append(event)
    return _without_passing_shortfalls(_merge_similar(events))


def anemometer_event(days: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp, energy_error: float) -> SensorEvent:
    """Return the event whose error in wind speed accounts for `energy_error`, a share of the expected energy."""
    trial_energies = days_between(days, start, end).sum().filter(like=TRIAL_PREFIX).to_numpy(float)
    energy_as_read = trial_energies[TRIAL_FACTORS.index(1)]
    trial_errors = 1 - trial_energies / energy_as_read
    factor = np.interp(energy_error, trial_errors, TRIAL_FACTORS)
    return SensorEvent(sensor="anemometer", start=start, end=end, size=float(100 * (factor - 1)))


def _steady_segments(days: pd.DataFrame, weight: FloatArray) -> list[Segment]:
    """Split the days by the two shortfalls that an anemometer error moves together.

    They are the shortfall of the actual energy, and that of the median estimate from the neighbours' anemometers.
    """
    from_anemometers = days.filter(like=ANEMOMETER_PREFIX).median(axis=1)
    own_shortfall = 1 - days["actual"] / days["expected"]
    neighbour_shortfall = 1 - from_anemometers / days["expected"]
    shortfalls = np.column_stack([own_shortfall, neighbour_shortfall]).clip(-1, 1)
    scatter = (LIMITS.own_daily_scatter, LIMITS.neighbour_daily_scatter)
    return level_segments(shortfalls / scatter, weight, LIMITS.change_point_penalty)


def _energy_error_of_anemometer(verdict: Verdict, noise_limit: float) -> float | None:
    """Return the share of a segment's expected energy that is an error of the anemometer, or None if there is none.

    `noise_limit` is the largest shortfall that the daily scatter could cause in a segment of this weight.
    """
    if abs(verdict.shortfall) < LIMITS.min_plain_shortfall:
        return None
    if abs(verdict.size) < max(LIMITS.min_energy_error, noise_limit):
        return None
    # Neighbours' power strays by some points in a month. If it shows no more than that, the cause stays undecided.
    if abs(np.median(verdict.by_power)) < LIMITS.min_energy_error:
        return None
    anemometer_part = verdict.anemometer_share * verdict.size
    turbine_part = verdict.size - anemometer_part
    if min(abs(anemometer_part), abs(turbine_part)) >= max(LIMITS.min_simultaneous_fault, noise_limit):
        return anemometer_part
    # The two cannot be separated, so the whole shortfall goes to the main cause.
    return verdict.size if verdict.is_anemometer_fault else None


def _without_passing_shortfalls(events: list[SensorEvent]) -> list[SensorEvent]:
    """Keep a short spell of high readings only where it adjoins a lasting one, as a part of a drift does."""
    lasting = [event for event in events if event.end - event.start >= LIMITS.min_days_reading_high * _DAY]
    return [
        event
        for event in events
        if event.size < 0 or any(other.start <= event.end and event.start <= other.end for other in lasting)
    ]


def _merge_similar(events: list[SensorEvent]) -> list[SensorEvent]:
    """Merge consecutive events of about the same size.

    One error in wind speed is a larger share of the energy on calm days than on windy ones, so the change points can
    split a single fault into several segments.
    """
    merged = events[:1]
    for event in events[1:]:
        previous = merged[-1]
        is_adjacent = event.start - previous.end <= LIMITS.max_merge_gap_days * _DAY
        is_same_size = abs(event.size / previous.size - 1) < LIMITS.max_merge_size_difference
        if is_adjacent and is_same_size:
            durations = [(previous.end - previous.start) / _DAY, (event.end - event.start) / _DAY]
            mean_size = float(np.average([previous.size, event.size], weights=durations))
            merged[-1] = replace(previous, end=event.end, size=mean_size)
        else:
            merged.append(event)
    return merged
