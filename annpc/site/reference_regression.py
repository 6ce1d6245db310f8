"""The change in a turbine's energy against other turbines' power. None of its own sensors has a say.

One ridge regression over both periods gives the power to expect from the references' power, their direction, and how
restless the wind is, which stands in for the air's stability. The periods are then compared sector by sector, so that
a direction which only one of them had counts for nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import block_diag, cho_factor, cho_solve

from annpc.physics.angles import signed_angle
from annpc.schema import BoolArray, FloatArray
from annpc.site.ensemble import common_direction, norths_of, stacked, weighted_mean

_POWERS = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 1.02])  # knots, in shares of rated
_FINE, _COARSE, _COMPARED = 48, 24, 12  # knots round the compass: for wakes, for each reference's say, and to compare
_SMOOTH, _SHRINK = 0.5, 0.1
_USUAL_UNREST, _USUAL_MEANDER = 0.1, 3.0  # from row to row: of power over its slope, and of direction [°]
_LEAST_ROWS = 144
_MOST_SETS = 6  # of references that run together
_ROUNDS = 6


@dataclass(frozen=True)
class MatchedPeriods:
    """The rows in which a turbine and any of its references ran freely. Power is a share of rated."""

    time: pd.DatetimeIndex
    late: BoolArray
    actual: FloatArray
    expected: FloatArray
    sectors: sparse.csr_array  # each row's share in each

    @classmethod
    def of(cls, power: pd.Series, late: pd.Series, references: list[pd.DataFrame]) -> Self | None:
        """`power` is the turbine's, and `late` has the times of both periods. Return None if too few rows match."""
        time = pd.DatetimeIndex(late.index).intersection(power.dropna().index)
        tables = [table.reindex(time) for table in references]
        powers = stacked(tables, "power") / stacked(tables, "rated_power")
        direction = np.nan_to_num(common_direction(tables, norths_of(tables)))
        actual, is_late = power[time].to_numpy(float), late[time].to_numpy()
        expected, sectors = np.full(len(time), np.nan), _round_the_compass(direction, _COMPARED)
        for members, rows in _running_together(np.isfinite(powers), is_late):
            some = cls(time[rows], is_late[rows], actual[rows], actual[rows], sectors[rows])
            fitted = some._fitted(powers[members][:, rows], direction[rows])
            expected[rows] = _bridged(expected[rows], fitted, is_late[rows])
        use = np.isfinite(expected)
        return cls(time[use], is_late[use], actual[use], expected[use], sectors[use]) if use.any() else None

    @property
    def explained(self) -> float:
        """The share of the power's variance that the references account for."""
        return float(1 - np.var(self.actual - self.expected) / (np.var(self.actual) + 1e-12))

    def sums(self, part: BoolArray, block: np.ndarray) -> FloatArray:
        """Return the actual and the expected energy of some rows, as (kind, block, sector)."""
        rows = np.arange(len(block))
        blocks = [sparse.csr_array((each[part], (block, rows))) for each in (self.actual, self.expected)]
        return np.array([(each @ self.sectors[part]).toarray() for each in blocks])

    def _fitted(self, powers: FloatArray, direction: FloatArray) -> FloatArray:
        """Fit with the gain taken out, or part of it is put down to whatever else differs between the periods."""
        design, penalty = _design(powers, direction, self.time)
        factor, gain = cho_factor((design.T @ design).toarray() + penalty), 1.0
        for _ in range(_ROUNDS):
            fitted = design @ cho_solve(factor, design.T @ (self.actual / np.where(self.late, gain, 1)))
            before, after = (
                np.array([self.actual * part, fitted * part]) @ self.sectors for part in (~self.late, self.late)
            )
            gain = float(np.nan_to_num(gain_between(before, after), nan=1).clip(0.1, 10))
        return fitted


def gain_between(before: FloatArray, after: FloatArray) -> FloatArray:
    """Return actual over expected energy after, divided by that before. Both are (kind, ..., sector)."""
    both = (before[1] > 0) & (after[1] > 0)
    total = np.where(both, before[1] + after[1], np.inf)
    return np.sum(after[0] * before[1] / total, axis=-1) / np.sum(before[0] * after[1] / total, axis=-1).clip(1e-9)


def _running_together(running: BoolArray, late: BoolArray) -> Iterator[tuple[BoolArray, BoolArray]]:
    """Yield the commonest sets of running references, the largest first, each with all the rows in which it runs."""
    sets, counts = np.unique(running[:, running.any(axis=0)], axis=1, return_counts=True)
    common = list(sets.T[np.argsort(-counts, kind="stable")[:_MOST_SETS]])
    for members in sorted(common, key=lambda each: -each.sum()):
        rows = running[members].all(axis=0)
        if min((rows & late).sum(), (rows & ~late).sum()) >= _LEAST_ROWS:
            yield members, rows


def _bridged(known: FloatArray, fitted: FloatArray, late: BoolArray) -> FloatArray:
    """Fill in from fewer references, scaled in each period to agree with the fuller set."""
    filled = known.copy()
    for period in (late, ~late):
        both, lacking = period & np.isfinite(known), period & np.isnan(known)
        scale = known[both].sum() / fitted[both].sum() if both.sum() >= _LEAST_ROWS and fitted[both].sum() > 0 else 1
        filled[lacking] = scale * fitted[lacking]
    return filled


def _design(powers: FloatArray, direction: FloatArray, time: pd.DatetimeIndex) -> tuple[sparse.csr_array, FloatArray]:
    """Return the regression's columns, and the penalty that keeps each group of them smooth and small."""
    mean = weighted_mean(powers)
    # What one percent of wind is worth at this power, roughly: wakes and terrain act on the wind.
    slope = np.minimum(1.2 * mean.clip(0) ** (2 / 3), 1.1 * (_POWERS[-1] - mean).clip(0, 1) ** 0.6)

    def around(values: FloatArray, span: str) -> FloatArray:
        return pd.Series(values, time).rolling(span, center=True, min_periods=1).mean().to_numpy()

    def against(usual: float, values: FloatArray) -> FloatArray:
        return np.log(values.clip(usual / 5, usual * 5) / usual)

    unrest = against(_USUAL_UNREST, around(np.abs(np.diff(mean, prepend=mean[0])) / (slope + 0.03), "130min"))
    meander = against(_USUAL_MEANDER, around(np.abs(signed_angle(np.diff(direction, prepend=direction[0]))), "70min"))
    gaps = [gap for power in powers if len(powers) > 1 for gap in (power - mean, around(power - mean, "70min"))]
    fine, coarse = _round_the_compass(direction, _FINE), _round_the_compass(direction, _COARSE)
    groups = [
        (_along(mean, _POWERS), np.ones(len(mean)), 1e-6 * np.eye(len(_POWERS))),
        (_along(mean, _POWERS[::3]), slope * unrest, _SHRINK * np.eye(len(_POWERS[::3]))),
        (fine, slope, _circular_penalty(_FINE)),
        (fine, slope * (mean - mean.mean()), _circular_penalty(_FINE)),
        (fine, slope * unrest, 3 * _circular_penalty(_FINE)),
        (fine, slope * meander, 3 * _circular_penalty(_FINE)),
        *((coarse, gap, _circular_penalty(_COARSE, _SHRINK / 10)) for gap in gaps),
    ]
    columns = [sparse.diags_array(scale) @ basis for basis, scale, _ in groups]
    return sparse.hstack(columns, format="csr"), block_diag(*(penalty for *_, penalty in groups))


def _circular_penalty(knots: int, shrink: float = _SHRINK) -> FloatArray:
    steps = np.roll(np.eye(knots), 1, axis=1) - np.eye(knots)
    return _SMOOTH * steps.T @ steps + shrink * np.eye(knots)


def _along(values: FloatArray, knots: FloatArray) -> sparse.csr_array:
    return _between_knots(np.interp(values, knots, np.arange(len(knots))), len(knots))


def _round_the_compass(direction: FloatArray, knots: int) -> sparse.csr_array:
    return _between_knots(direction / 360 * knots, knots)


def _between_knots(position: FloatArray, knots: int) -> sparse.csr_array:
    """Share each row between the two knots that it lies between."""
    low, share = np.divmod(position, 1)
    columns = (np.c_[low, low + 1] % knots).astype(int).ravel()
    rows = np.repeat(np.arange(len(position)), 2)
    return sparse.csr_array((np.c_[1 - share, share].ravel(), (rows, columns)), (len(position), knots))
