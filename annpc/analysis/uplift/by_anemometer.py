"""Uplift by the turbine's own anemometer: actual over expected energy in each bin of wind speed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.bootstrap import block_counts, interval, sums_by
from annpc.analysis.losses.periods import PeriodLosses
from annpc.analysis.uplift.change import LEAST_ROWS, WEEK, BeforeAndAfter, Change, years_apart
from annpc.errors import AnnpcError
from annpc.models.splits import blocks
from annpc.scada.time.sampling import seconds
from annpc.schema import BoolArray, FloatArray, IntArray, bin_index

_LEAST_IN_A_BIN = 10
_WILD = 0.3  # of rated: a spike, not a change in performance
#: In points. Unchanged real turbines move by this between years, and by 0.7 between one quarter and the next.
_YEARLY_DRIFT = 2.3


@dataclass(frozen=True)
class ByAnemometer:
    change: Change
    bins: pd.DataFrame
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
        """What the `references` gained by their own anemometers, at the same times, is taken off."""
        rows = _running(own)
        if references:
            beside = pd.concat(map(_running, references)).groupby("time")[["actual", "expected"]].sum()
            rows = rows.join(beside.add_suffix("_reference"), on="time", how="inner")
        early, late = periods.sides(rows["time"])
        for label, members in (("before", early), ("after", late)):
            if members.sum() < LEAST_ROWS:
                raise AnnpcError(
                    f"The period {label} holds {members.sum()} running rows, under a day. Check its dates."
                )
        rows, late = rows[early | late], late[early | late]
        return cls(*_estimate(rows, late, seed), _overlap(rows, late, inputs))


def _running(ledger: PeriodLosses) -> pd.DataFrame:
    rows = ledger.running()
    wild = (rows["actual"] - rows["expected"]).abs() > _WILD * rows["hours"] * ledger.scada.turbine.rated_power / 1000
    return rows[~wild]


def _overlap(rows: pd.DataFrame, late: BoolArray, inputs: list[str]) -> dict[str, float]:
    shares = {}
    for name in (name for name in inputs if name in rows):
        cells = pd.qcut(rows[name], 12, labels=False, duplicates="drop")
        before, after = (cells[part].value_counts(normalize=True) for part in (~late, late))
        shares[name] = float(before.combine(after, min, fill_value=0).sum()) if cells.notna().any() else 1.0
    return shares


def _estimate(rows: pd.DataFrame, late: BoolArray, seed: int) -> tuple[Change, pd.DataFrame]:
    centres, group = np.unique(bin_index(rows["wind_speed"].to_numpy(), 1.0), return_inverse=True)
    suffixes = [suffix for suffix in ("", "_reference") if f"actual{suffix}" in rows]
    pooled = np.bincount(group, rows["expected"])
    counts = [np.bincount(group[part], minlength=len(centres)) for part in (~late, late)]
    common = (np.minimum(*counts) >= _LEAST_IN_A_BIN) & (pooled > 0.001 * pooled.sum())
    if not common.any():
        raise AnnpcError("The periods have no wind speeds in common. Give longer periods.")

    def ratios(part: BoolArray, block: IntArray, draws: FloatArray) -> FloatArray:
        """Return actual over expected, as (turbine or references, resample, bin)."""
        shape = (draws.shape[1], len(centres))
        actual, expected = (
            np.array([draws @ sums_by(block, group[part], rows[kind + suffix][part], shape) for suffix in suffixes])
            for kind in ("actual", "expected")
        )
        return (actual / np.where(expected > 0, expected, np.nan))[..., common]

    sides, fewest = [], []
    for number, part in enumerate((~late, late)):
        block = blocks(seconds(rows[part]), WEEK, at_least=8)
        fewest.append(count := int(block.max()) + 1)
        sides.append(ratios(part, block, np.vstack([np.ones(count), block_counts(count, seed + number)])))
    weight = pooled[common] * np.isfinite(sides[0] + sides[1]).all(axis=0)
    before, after = (np.nansum(side * weight, axis=-1) for side in sides)
    gains = after / np.where(before > 0, before, np.nan)
    changes = 100 * (gains[0] / (gains[1] if len(suffixes) > 1 else 1) - 1)
    bins = pd.DataFrame({"wind_speed": centres[common], "before": sides[0][0, 0], "after": sides[1][0, 0]})
    bins = bins.assign(rows_before=counts[0][common], rows_after=counts[1][common])
    bootstrap_half_width, apart = interval(0, changes[1:], min(fewest))[1], years_apart(rows["time"], late)
    drift = _YEARLY_DRIFT * min(apart**0.85, apart**0.5)
    return Change(float(changes[0]), bootstrap_half_width, int((~late).sum()), int(late.sum()), apart, drift), bins
