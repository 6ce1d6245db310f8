"""A turbine's expected power from the power of reference turbines, for measuring its uplift between two periods.

None of the turbine's own wind sensors is used, so a change in them cannot pass for a change in energy. One ridge
regression over both periods gives the expected power; `reference_features` has its terms. Actual and expected energy
are then compared sector by sector, so that a wind direction that occurs in only one period has no effect.

Power is a share of rated power. The gain is the factor by which the turbine's energy changed: 1.02 for an uplift of 2%.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from annpc.schema import BoolArray, FloatArray
from annpc.site.averages import stack_column
from annpc.site.common_direction import common_direction, north_offsets
from annpc.site.reference_features import design_and_penalty, direction_basis


@dataclass(frozen=True)
class ReferenceRegressionLimits:
    """Settings of the regression on reference turbines."""

    #: Sectors in which the two periods are compared.
    compared_sectors: int = 12
    #: Rows, or one day of data. A regression, or a scale between two, needs this many in each period.
    min_rows_per_period: int = 144
    #: Each set of references that run together needs a regression of its own, so only the commonest sets get one.
    max_reference_sets: int = 6
    #: Rounds of fitting the regression and estimating the gain in turn.
    gain_iterations: int = 6
    #: Bounds on the gain during those rounds, so that a period with hardly any energy cannot make them diverge.
    min_gain: float = 0.1
    max_gain: float = 10


LIMITS = ReferenceRegressionLimits()


@dataclass(frozen=True)
class MatchedPeriods:
    """A turbine's actual and expected power, in the rows of both periods in which it and some reference ran freely."""

    time: pd.DatetimeIndex
    #: True for the rows of the period after the change.
    is_after: BoolArray
    actual: FloatArray
    expected: FloatArray
    #: Each row's weight in each compared sector. A row is shared between the two nearest.
    sectors: sparse.csr_array

    @classmethod
    def of(cls, power: pd.Series, is_after: pd.Series, references: list[pd.DataFrame]) -> Self | None:
        """Fit the expected power. Return None if the references ran with the turbine in too few rows.

        `power` is the turbine's, by time. `is_after` has the times of both periods, and is true in the second.
        `references` are tables of `reference_signals`.
        """
        time = pd.DatetimeIndex(is_after.index).intersection(power.dropna().index)
        actual = power[time].to_numpy(float)
        row_is_after = is_after[time].to_numpy()
        tables = [table.reindex(time) for table in references]
        reference_powers = stack_column(tables, "power") / stack_column(tables, "rated_power")
        direction = np.nan_to_num(common_direction(tables, north_offsets(tables)))
        sectors = direction_basis(direction, LIMITS.compared_sectors)

        # Each row takes its expected power from the largest set of references that runs in it.
        expected = np.full(len(time), np.nan)
        for members, rows in _reference_sets(np.isfinite(reference_powers), row_is_after):
            design, penalty = design_and_penalty(reference_powers[members][:, rows], direction[rows], time[rows])
            fitted = _fit_without_gain(design, penalty, actual[rows], row_is_after[rows], sectors[rows])
            expected[rows] = _fill_gaps(expected[rows], fitted, row_is_after[rows])

        matched = np.isfinite(expected)
        if not matched.any():
            return None
        return cls(
            time=time[matched],
            is_after=row_is_after[matched],
            actual=actual[matched],
            expected=expected[matched],
            sectors=sectors[matched],
        )

    @property
    def explained(self) -> float:
        """The share of the variance of the turbine's power that the references explain."""
        return float(1 - np.var(self.actual - self.expected) / (np.var(self.actual) + 1e-12))

    def sums(self, part: BoolArray, block: np.ndarray) -> FloatArray:
        """Sum the power of the rows that `part` marks, with the axes (actual or expected, block, sector).

        `block` has the number of the bootstrap block of each marked row.
        """
        row_numbers = np.arange(len(block))
        sums = []
        for power in (self.actual, self.expected):
            power_by_block_and_row = sparse.csr_array((power[part], (block, row_numbers)))
            sums.append((power_by_block_and_row @ self.sectors[part]).toarray())
        return np.array(sums)


def gain_between(before: FloatArray, after: FloatArray) -> FloatArray:
    """Return the ratio of actual to expected energy after a change, divided by that ratio before it.

    The arguments have the axes (actual or expected, ..., sector). Each sector's two ratios get the same weight,
    E_before × E_after / (E_before + E_after) in expected energy E, which is small if either period has little there.
    """
    actual_before, expected_before = before
    actual_after, expected_after = after
    in_both_periods = (expected_before > 0) & (expected_after > 0)
    expected_total = np.where(in_both_periods, expected_before + expected_after, np.inf)
    weighted_after = np.sum(actual_after * expected_before / expected_total, axis=-1)
    weighted_before = np.sum(actual_before * expected_after / expected_total, axis=-1)
    return weighted_after / weighted_before.clip(1e-9)


def _reference_sets(running: BoolArray, is_after: BoolArray) -> Iterator[tuple[BoolArray, BoolArray]]:
    """Yield the commonest sets of references that run together, the largest first.

    `running` has a row for each reference. A set is a mask of its members, and a mask of the rows in which they all
    run, whether or not other references do.
    """
    sets, counts = np.unique(running[:, running.any(axis=0)], axis=1, return_counts=True)
    commonest = np.argsort(-counts, kind="stable")[: LIMITS.max_reference_sets]
    for members in sorted(sets.T[commonest], key=lambda members: -members.sum()):
        rows = running[members].all(axis=0)
        if min((rows & is_after).sum(), (rows & ~is_after).sum()) >= LIMITS.min_rows_per_period:
            yield members, rows


def _fit_without_gain(
    design: sparse.csr_array, penalty: FloatArray, actual: FloatArray, is_after: BoolArray, sectors: sparse.csr_array
) -> FloatArray:
    """Return the ridge regression's fit to the turbine's power, as that would be without the change.

    A plain fit would put part of the gain down to whatever else differs between the periods. So the later period's
    power is divided by the current estimate of the gain, and the fit and the gain are updated in turn.
    """
    factorisation = cho_factor((design.T @ design).toarray() + penalty)
    gain = 1.0
    for _ in range(LIMITS.gain_iterations):
        target = actual / np.where(is_after, gain, 1)
        coefficients = cho_solve(factorisation, design.T @ target)
        fitted = design @ coefficients
        before = np.array([actual * ~is_after, fitted * ~is_after]) @ sectors
        after = np.array([actual * is_after, fitted * is_after]) @ sectors
        gain = float(np.nan_to_num(gain_between(before, after), nan=1).clip(LIMITS.min_gain, LIMITS.max_gain))
    return fitted


def _fill_gaps(expected: FloatArray, fitted: FloatArray, is_after: BoolArray) -> FloatArray:
    """Fill the NaN in `expected` from the fit to a smaller set of references.

    In each period, the fit is first scaled to agree with `expected` where both exist. An outage of one reference then
    does not shift the level of the expected power.
    """
    filled = expected.copy()
    for period in (is_after, ~is_after):
        overlap = period & np.isfinite(expected)
        gaps = period & np.isnan(expected)
        can_scale = overlap.sum() >= LIMITS.min_rows_per_period and fitted[overlap].sum() > 0
        scale = expected[overlap].sum() / fitted[overlap].sum() if can_scale else 1
        filled[gaps] = scale * fitted[gaps]
    return filled
