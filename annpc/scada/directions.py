"""Finds and blanks directions that a logger averaged as plain numbers, so that 350° and 10° gave 180°.

Such a signal jumps away from north and back. A real wind jumps too, but as often from south, which serves as control.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.physics.angles import signed_angle
from annpc.schema import BEARINGS, BoolArray


@dataclass(frozen=True)
class JumpLimits:
    """Thresholds of the test for wrongly averaged directions."""

    #: Degrees. A row within this of north, or of south, is near it.
    near: float = 30
    #: Degrees. A row further away than this, between rows that are near, is a jump.
    far: float = 45
    #: Jumps from north. Fewer may be real.
    min_jumps: int = 5
    #: Jumps as a share of the rows between rows near north. A real wind has a tenth as many.
    min_jump_share: float = 0.02
    #: How many times as often the signal must jump from north as from south.
    min_north_to_south_ratio: float = 4
    #: Rows, with one jump among them, that are added to the control, so that a site with no south wind has one too.
    prior_south_rows: int = 50
    #: Rows. Once the fault is known, a row is blanked if rows near north lie within an hour on both sides.
    blanking_reach: int = 6


LIMITS = JumpLimits()
_NORTH, _SOUTH = 0, 180


def blank_wrongly_averaged_directions(data: pd.DataFrame) -> list[str]:
    """Set the affected rows of each bearing in `data` to NaN. Return notes on what was done."""
    order = data.index
    if "time" in data:
        keys = [key for key in ("turbine_id", "time") if key in data]
        order = data.sort_values(keys, kind="stable").index
    notes = []
    for column in data.columns.intersection(BEARINGS):
        direction = data.loc[order, column]
        if not _is_plain_mean(direction):
            continue
        jumps, _ = _jumps_from(_NORTH, direction, reach=LIMITS.blanking_reach)
        data.loc[order[jumps], column] = np.nan
        notes.append(
            f"{column} seems to be a plain mean, which fails at north: {jumps.sum():,} such rows count as missing."
        )
    return notes


def _is_plain_mean(direction: pd.Series) -> bool:
    """Tell whether a direction in time order jumps from north often, and far more often than from south."""
    north_jumps, north_rows = _jumps_from(_NORTH, direction, reach=1)
    if north_jumps.sum() < max(LIMITS.min_jumps, LIMITS.min_jump_share * north_rows.sum()):
        return False
    south_jumps, south_rows = _jumps_from(_SOUTH, direction, reach=1)
    north_share = north_jumps.sum() / north_rows.sum()
    min_share = LIMITS.min_north_to_south_ratio * (south_jumps.sum() + 1) / (south_rows.sum() + LIMITS.prior_south_rows)
    return bool(north_share > min_share)


def _jumps_from(bearing: float, direction: pd.Series, reach: int) -> tuple[BoolArray, BoolArray]:
    """Return two masks: the jumps from a bearing, and all rows with a row near it within `reach` on both sides."""
    distance = np.abs(signed_angle(direction - bearing))
    near = pd.Series(np.where(distance < LIMITS.near, 1, np.nan))
    near_before = near.ffill(limit=reach).notna()
    near_after = near.bfill(limit=reach).notna()
    between = (near_before & near_after).to_numpy()
    return between & (distance > LIMITS.far), between
