"""Finds the steps of north in one turbine's rows, with no neighbour to compare with.

Terrain and wakes give each direction its own power and gustiness, and the wind has its usual directions. If north
moves, that pattern turns with it. So the rows before a day are turned until the pattern of the rows after it explains
them best, and the reverse.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from annpc.models.changes.days import MIN_DAYS, Days, t_value
from annpc.physics.angles import signed_angle
from annpc.schema import FloatArray, IntArray

#: Patterns have a value for each whole degree.
DEGREES = 360


@dataclass(frozen=True)
class NorthLimits:
    """Thresholds of the search. They were chosen with La Haute Borne, Kelmarsh and Abruzzo in view."""

    #: Degrees. The standard deviation by which a pattern is smoothed: about half the width of a wake.
    smoothing: float = 6
    #: Rows in each degree with which a pattern is believed by half. It stays near zero in a rare direction.
    rows_for_half_belief: float = 4
    #: Weight of the wind rose against the signals. A direction lasts longer than they do, so each row says less.
    rose_weight: float = 0.3
    #: Share of the wind rose that is spread evenly, so that no direction counts as impossible.
    even_rose_share: float = 0.2
    #: Days that are tried for the step at first. The best is then refined to the day.
    candidate_days: int = 24
    #: Degrees. A smaller step cannot be told from the difference between two seasons' patterns.
    min_rotation: float = 15
    #: Standard errors by which turning must improve the days' fit. It is high because every day and rotation is tried.
    min_significance: float = 7
    #: The same for the signals alone. A season can turn the wind rose, but not the wakes.
    min_signal_significance: float = 1


LIMITS = NorthLimits()


@dataclass(frozen=True)
class DirectionRows:
    """Rows that have a direction."""

    #: Days since 1970.
    day: IntArray
    #: Whole degrees, from 0 to 359.
    direction: IntArray
    #: A column for each signal that depends on the direction, with a mean of zero and a standard deviation of one.
    signals: FloatArray

    def __getitem__(self, rows: np.ndarray) -> "DirectionRows":
        return DirectionRows(self.day[rows], self.direction[rows], self.signals[rows])


@dataclass(frozen=True)
class _Pattern:
    """What some rows show for each degree."""

    #: The mean of each signal, as (degrees, signals).
    signals: FloatArray
    #: The logarithm of how often the wind blows from there, over the mean of all degrees.
    rose: FloatArray

    def fit_of(self, rows: DirectionRows, rotation: int) -> FloatArray:
        """Return how well this explains each row, once it is turned: a column for the signals, and one for the rose.

        A value p explains y² − (y − p)² = p·(2y − p) of a signal y.
        """
        degree = (rows.direction + rotation) % DEGREES
        expected = self.signals[degree]
        explained = (expected * (2 * rows.signals - expected)).sum(axis=1)
        return np.column_stack([explained, LIMITS.rose_weight * self.rose[degree]])


@dataclass(frozen=True)
class _Sums:
    """The number of rows, and the sum of each signal, in each degree."""

    count: FloatArray  # (degrees, 1)
    total: FloatArray  # (degrees, signals)

    @classmethod
    def of(cls, rows: DirectionRows) -> Self:
        count = np.bincount(rows.direction, minlength=DEGREES).astype(float)
        totals = [np.bincount(rows.direction, signal, minlength=DEGREES) for signal in rows.signals.T]
        return cls(count[:, None], np.column_stack(totals))

    def pattern(self) -> _Pattern:
        count = gaussian_filter1d(self.count, LIMITS.smoothing, axis=0, mode="wrap")
        total = gaussian_filter1d(self.total, LIMITS.smoothing, axis=0, mode="wrap")
        frequency = (1 - LIMITS.even_rose_share) * count[:, 0] / count.mean() + LIMITS.even_rose_share
        return _Pattern(signals=total / (count + LIMITS.rows_for_half_belief), rose=np.log(frequency))

    def fit_by_rotation(self, pattern: _Pattern) -> FloatArray:
        """Return the total of `pattern.fit_of` over these rows, for each rotation from 0 to 359°."""
        for_each_row = LIMITS.rose_weight * pattern.rose - (pattern.signals**2).sum(axis=1)
        by_count = _circular_correlation(for_each_row[:, None], self.count)
        by_total = _circular_correlation(2 * pattern.signals, self.total)
        return by_count[:, 0] + by_total.sum(axis=1)


def north_steps(rows: DirectionRows) -> dict[int, float]:
    """Return by how many degrees the direction reads higher from each day on at which north moved."""
    days = np.unique(rows.day)
    if len(days) < 2 * MIN_DAYS:
        return {}
    positions = np.linspace(MIN_DAYS, len(days) - MIN_DAYS, LIMITS.candidate_days).round().astype(int)
    day, rotation = _best_step(rows, np.unique(days[positions]))
    day = _refined_day(rows, day, rotation)
    _, rotation = _best_step(rows, np.array([day]))
    if not _is_clear(rows, day, rotation):
        return {}
    is_before = rows.day < day
    return north_steps(rows[is_before]) | {day: float(signed_angle(rotation))} | north_steps(rows[~is_before])


def _best_step(rows: DirectionRows, days: IntArray) -> tuple[int, int]:
    """Return the day and the rotation [°] with which each side's pattern gains most in explaining the other side."""
    everything = _Sums.of(rows)
    backwards = -np.arange(DEGREES)
    gains = []
    for day in days:
        before = _Sums.of(rows[rows.day < day])
        after = _Sums(everything.count - before.count, everything.total - before.total)
        fit = before.fit_by_rotation(after.pattern()) + after.fit_by_rotation(before.pattern())[backwards]
        gains.append(fit - fit[0])
    best_day, rotation = np.unravel_index(np.argmax(gains), (len(days), DEGREES))
    return int(days[best_day]), int(rotation)


def _refined_day(rows: DirectionRows, day: int, rotation: int) -> int:
    """Return the first day after those whose rows fit the pattern of all the rows better if they are turned."""
    direction = (rows.direction + rotation * (rows.day < day)) % DEGREES
    common = _Sums.of(DirectionRows(rows.day, direction, rows.signals)).pattern()
    gain = (common.fit_of(rows, rotation) - common.fit_of(rows, 0)).sum(axis=1)
    days = Days.of(rows.day)
    gain_so_far = days.sums(gain).cumsum()
    last_turned = MIN_DAYS - 1 + gain_so_far[MIN_DAYS - 1 : -MIN_DAYS].argmax()
    return int(days.numbers[last_turned + 1])


def _is_clear(rows: DirectionRows, day: int, rotation: int) -> bool:
    """Tell whether each side's days fit the other side's pattern clearly better if they are turned."""
    before, after = rows[rows.day < day], rows[rows.day >= day]
    gains = []
    for side, other_side, turn in ((before, after, rotation), (after, before, -rotation)):
        pattern = _Sums.of(other_side).pattern()
        gains.append(Days.of(side.day).sums(pattern.fit_of(side, turn) - pattern.fit_of(side, 0)))
    signal_gain, rose_gain = np.vstack(gains).T
    return bool(
        abs(signed_angle(rotation)) >= LIMITS.min_rotation
        and t_value(signal_gain + rose_gain) >= LIMITS.min_significance
        and t_value(signal_gain) >= LIMITS.min_signal_significance
    )


def _circular_correlation(shifted: FloatArray, values: FloatArray) -> FloatArray:
    """Return, for each shift s, the sum over the degrees d of shifted[d + s] · values[d]."""
    return np.fft.irfft(np.fft.rfft(shifted, axis=0) * np.fft.rfft(values, axis=0).conj(), DEGREES, axis=0)
