"""Directions that a logger averaged as plain numbers: 350° and 10° then give 180°."""

import numpy as np
import pandas as pd

from annpc.physics.angles import signed_angle
from annpc.schema import BEARINGS, BoolArray

_NEAR, _FAR = 30, 45  # degrees
_REACH = 6  # rows; once the fault is known, an hour near north is in doubt
_LEAST_ROWS = 5
_LEAST_SHARE = 0.02  # of the rows amid north; a real wind leaps in a tenth as many
_TIMES_AS_OFTEN = 4


def distrust_linear_means(data: pd.DataFrame) -> list[str]:
    """Blank the rows that leap away from north and back, if that is far commoner than from south."""
    notes = []
    order = (
        data.sort_values([key for key in ("turbine_id", "time") if key in data], kind="stable").index
        if "time" in data
        else data.index
    )
    for column in data.columns.intersection(BEARINGS):
        direction = data.loc[order, column]
        (leaps, amid), (control, beside) = (_leaps(direction, pole, 1) for pole in (0, 180))
        if leaps.sum() >= max(_LEAST_ROWS, _LEAST_SHARE * amid.sum()) and leaps.sum() / amid.sum() > _TIMES_AS_OFTEN * (
            control.sum() + 1
        ) / (beside.sum() + 50):
            leaps, _ = _leaps(direction, 0, _REACH)
            data.loc[order[leaps], column] = np.nan
            notes.append(
                f"{column} seems to be a plain mean, which fails at north: {leaps.sum():,} such rows count as missing."
            )
    return notes


def _leaps(direction: pd.Series, pole: float, reach: int) -> tuple[BoolArray, BoolArray]:
    """Mark the rows far from the pole with rows near it on both sides, and all rows with those on both sides."""
    away = np.abs(signed_angle(direction - pole))
    near = pd.Series(np.where(away < _NEAR, 1, np.nan))
    amid = (near.ffill(limit=reach).notna() & near.bfill(limit=reach).notna()).to_numpy()
    return amid & (away > _FAR), amid
