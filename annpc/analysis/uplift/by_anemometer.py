"""Uplift by the turbine's own anemometer, for when no reference turbine's power can be used.

1. Take the rows in which the turbine ran freely, with their actual energy and the energy that its model expects.
2. In each bin of wind speed, divide actual by expected energy: once for the period before, and once for that after.
3. Average each period's ratios with the same weights, the bins' expected energy over both periods, so that a
   difference in wind does not count. The uplift is the change in that average.

The interval comes from a block bootstrap, and an allowance for the slow drift of real turbines and anemometers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.bootstrap import confidence_half_width, sums_by_block
from annpc.analysis.losses.periods import PeriodLosses
from annpc.analysis.uplift.change import (
    MIN_ROWS_PER_PERIOD,
    BeforeAndAfter,
    Change,
    Resamples,
    resample_periods,
    years_apart,
)
from annpc.errors import AnnpcError
from annpc.physics.constants import KWH_PER_MWH
from annpc.schema import BoolArray, FloatArray, IntArray, bin_index


@dataclass(frozen=True)
class AnemometerUpliftLimits:
    """Thresholds of uplift by the turbine's own anemometer."""

    #: Of rated power. A row that is further from its expected power is a spike, and not a change in performance.
    max_deviation: float = 0.3
    #: m/s. The width of the bins of wind speed within which the periods are compared. A bin's number is its centre.
    bin_width: float = 1.0
    #: Rows, in each period. A bin with fewer has too noisy a ratio, and is left out.
    min_rows_per_bin: int = 10
    #: Of all the expected energy. In a bin with less, as near cut-in, the ratio is of two numbers close to zero.
    min_bin_energy_share: float = 0.001
    #: Percentage points. The standard deviation by which unchanged real turbines move between periods a year apart.
    #: It grows as a random walk does. The placebos of docs/benchmarks.md try it at La Haute Borne and Kelmarsh.
    yearly_drift: float = 2.3
    #: Bins of equal count, in which the periods' distributions of each input are compared.
    overlap_bins: int = 12


LIMITS = AnemometerUpliftLimits()

#: The suffixes of the columns `actual` and `expected`: for the turbine, and for the sum of its references.
_OWN = ""
_REFERENCE = "_reference"


@dataclass(frozen=True)
class ByAnemometer:
    """The uplift by the turbine's own anemometer."""

    change: Change
    #: By `wind_speed`: actual over expected energy `before` and `after`, with `rows_before` and `rows_after`.
    bins: pd.DataFrame
    #: For each of the model's inputs, the share of its distribution that the periods have in common.
    overlap: dict[str, float]

    @classmethod
    def of(
        cls,
        own: PeriodLosses,
        references: Sequence[PeriodLosses],
        periods: BeforeAndAfter,
        inputs: list[str],
        seed: int,
    ) -> Self:
        """Measure it. What any `references` gained by their own anemometers, at the same times, is divided out."""
        rows = _running_rows(own)
        if references:
            reference_rows = pd.concat([_running_rows(reference) for reference in references])
            reference_energy = reference_rows.groupby("time")[["actual", "expected"]].sum()
            rows = rows.join(reference_energy.add_suffix(_REFERENCE), on="time", how="inner")

        is_before, is_after = periods.masks(rows["time"])
        for label, n_rows in (("before", is_before.sum()), ("after", is_after.sum())):
            if n_rows < MIN_ROWS_PER_PERIOD:
                raise AnnpcError(f"The period {label} holds {n_rows} running rows, under a day. Check its dates.")
        in_either = is_before | is_after
        rows = rows[in_either]
        is_after = is_after[in_either]

        change, bins = _estimate_change(rows, is_after, seed)
        overlap = {name: _distribution_overlap(rows[name], is_after) for name in inputs if name in rows}
        return cls(change=change, bins=bins, overlap=overlap)


@dataclass(frozen=True)
class _SpeedBins:
    """The bins of wind speed that hold rows. All fields but the first have a value for each bin."""

    #: The position of each row's bin.
    of_row: IntArray
    centres: IntArray
    rows_before: IntArray
    rows_after: IntArray
    #: Over both periods.
    expected_mwh: FloatArray
    #: Whether the bin has enough rows and energy to compare the periods in.
    usable: BoolArray


def _running_rows(losses: PeriodLosses) -> pd.DataFrame:
    """Return the rows of free running, without spikes. `actual` and `expected` are in MWh."""
    rows = losses.running()
    max_deviation_mwh = LIMITS.max_deviation * rows["hours"] * losses.scada.turbine.rated_power / KWH_PER_MWH
    is_spike = (rows["actual"] - rows["expected"]).abs() > max_deviation_mwh
    return rows[~is_spike]


def _estimate_change(rows: pd.DataFrame, is_after: BoolArray, seed: int) -> tuple[Change, pd.DataFrame]:
    """Return the change in energy, and the table of `ByAnemometer.bins`."""
    bins = _speed_bins(rows, is_after)
    if not bins.usable.any():
        raise AnnpcError("The periods have no wind speeds in common. Give longer periods.")

    resamples_before, resamples_after = resample_periods(rows["time"], is_after, seed)
    ratios_before = _energy_ratios(rows, ~is_after, bins, resamples_before)
    ratios_after = _energy_ratios(rows, is_after, bins, resamples_after)
    percent = _percent_change(ratios_before, ratios_after, bins.expected_mwh[bins.usable])

    n_blocks = min(resamples_before.n_blocks, resamples_after.n_blocks)
    years = years_apart(rows["time"], is_after)
    change = Change(
        percent=float(percent[0]),
        bootstrap_half_width=confidence_half_width(percent[1:], n_blocks),
        rows_before=int((~is_after).sum()),
        rows_after=int(is_after.sum()),
        years_apart=years,
        drift=LIMITS.yearly_drift * np.sqrt(years),
    )
    table = pd.DataFrame(
        {
            "wind_speed": bins.centres[bins.usable],
            "before": ratios_before[0, 0],  # the turbine's own, in the data itself
            "after": ratios_after[0, 0],
            "rows_before": bins.rows_before[bins.usable],
            "rows_after": bins.rows_after[bins.usable],
        }
    )
    return change, table


def _speed_bins(rows: pd.DataFrame, is_after: BoolArray) -> _SpeedBins:
    centres, bin_of_row = np.unique(bin_index(rows["wind_speed"].to_numpy(), LIMITS.bin_width), return_inverse=True)
    # Bins of 1 m/s are centred on their numbers, which uplift.csv gives as whole wind speeds.
    rows_before = np.bincount(bin_of_row[~is_after], minlength=len(centres))
    rows_after = np.bincount(bin_of_row[is_after], minlength=len(centres))
    expected_mwh = np.bincount(bin_of_row, weights=rows["expected"]).astype(float)
    has_enough_rows = np.minimum(rows_before, rows_after) >= LIMITS.min_rows_per_bin
    has_enough_energy = expected_mwh > LIMITS.min_bin_energy_share * expected_mwh.sum()
    return _SpeedBins(
        of_row=bin_of_row,
        centres=centres,
        rows_before=rows_before,
        rows_after=rows_after,
        expected_mwh=expected_mwh,
        usable=has_enough_rows & has_enough_energy,
    )


def _energy_ratios(rows: pd.DataFrame, in_period: BoolArray, bins: _SpeedBins, resamples: Resamples) -> FloatArray:
    """Return actual over expected energy in one period, as (source, resample, usable bin).

    Source 0 is the turbine, and source 1 its references if it has any. The ratio is NaN where no energy is expected.
    """
    bin_of_row = bins.of_row[in_period]
    shape = (resamples.n_blocks, len(bins.centres))
    suffixes = [_OWN, _REFERENCE] if f"actual{_REFERENCE}" in rows else [_OWN]
    ratios = []
    for suffix in suffixes:
        actual_by_block = sums_by_block(resamples.block, bin_of_row, rows[f"actual{suffix}"][in_period], shape)
        expected_by_block = sums_by_block(resamples.block, bin_of_row, rows[f"expected{suffix}"][in_period], shape)
        actual = resamples.counts @ actual_by_block
        expected = resamples.counts @ expected_by_block
        ratios.append(actual / np.where(expected > 0, expected, np.nan))
    return np.array(ratios)[..., bins.usable]


def _percent_change(ratios_before: FloatArray, ratios_after: FloatArray, bin_mwh: FloatArray) -> FloatArray:
    """Return the change [%] in each resample, from both periods' `_energy_ratios` and the bins' expected energy."""
    # In each resample, a bin counts only if every source has a ratio for it in both periods.
    has_all_ratios = np.isfinite(ratios_before + ratios_after).all(axis=0)
    weights = bin_mwh * has_all_ratios
    energy_before = np.nansum(ratios_before * weights, axis=-1)
    energy_after = np.nansum(ratios_after * weights, axis=-1)
    gains = energy_after / np.where(energy_before > 0, energy_before, np.nan)

    own_gain = gains[0]
    reference_gain = gains[1] if len(gains) > 1 else 1
    return 100 * (own_gain / reference_gain - 1)


def _distribution_overlap(values: pd.Series, is_after: BoolArray) -> float:
    """Return the area that the two periods' histograms of an input share: 1 if they are alike, and 0 if disjoint."""
    bins = pd.qcut(values, LIMITS.overlap_bins, labels=False, duplicates="drop")
    if bins.isna().all():  # the input is constant, or missing
        return 1.0
    shares_before = bins[~is_after].value_counts(normalize=True)
    shares_after = bins[is_after].value_counts(normalize=True)
    return float(shares_before.combine(shares_after, min, fill_value=0).sum())
