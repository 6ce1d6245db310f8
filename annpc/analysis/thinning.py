"""Downsampling of scatter plots and time series, which keeps a page small without hiding the unusual points."""

import numpy as np
import pandas as pd

from annpc.schema import FloatArray, IntArray

#: Cells along each axis of the grid of wind speed and power. One row of each cell is kept before a second of any.
GRID_CELLS = 40
#: The quantiles between which the grid lies, so that a few absurd values do not stretch it.
GRID_QUANTILES = [0.001, 0.999]


def downsample_rows(rows: pd.DataFrame, max_rows: int) -> pd.DataFrame:
    """Return at most `max_rows` of the rows that have a wind speed and a power, in their order.

    The commonest flag gets at least half of the places if it can fill them, and a rare flag keeps all its rows. Within
    a flag, isolated rows are kept first, and the rest are drawn at random with a fixed seed.
    """
    rows = rows[np.isfinite(rows["wind_speed"]) & np.isfinite(rows["power"])]
    if len(rows) <= max_rows:
        return rows

    shuffled = np.random.default_rng(0).permutation(len(rows))
    flag_codes, _ = pd.factorize(rows["flag"].to_numpy()[shuffled], use_na_sentinel=False)
    cells = _grid_cells(rows)[shuffled]
    quotas = _quotas_by_flag(np.bincount(flag_codes), max_rows)

    kept = []
    for code, quota in enumerate(quotas):
        has_flag = flag_codes == code
        repeats_a_cell = pd.Series(cells[has_flag]).duplicated().to_numpy()
        by_priority = shuffled[has_flag][np.argsort(repeats_a_cell, kind="stable")]
        kept.append(by_priority[:quota])
    return rows.iloc[np.sort(np.concatenate(kept))]


def peaks(values: FloatArray, max_points: int) -> IntArray:
    """Return the positions of at most `max_points` values of a series, chosen so that its spikes are kept.

    The values that are not NaN are cut into equal segments, and the lowest and the highest of each are taken.
    """
    known = pd.Series(values).dropna()
    if len(known) <= max_points:
        return known.index.to_numpy()
    n_segments = max_points // 2
    segments = known.groupby(np.arange(len(known)) * n_segments // len(known))
    return np.union1d(segments.idxmin(), segments.idxmax())


def _grid_cells(rows: pd.DataFrame) -> IntArray:
    """Return the number of each row's cell in the grid of wind speed and power."""
    positions_per_axis = GRID_CELLS + 3  # from -1 to GRID_CELLS + 1
    return _grid_position(rows["wind_speed"]) * positions_per_axis + _grid_position(rows["power"])


def _grid_position(values: pd.Series) -> IntArray:
    """Return each value's position along one axis. The values beyond either end share one more position there."""
    low, high = values.quantile(GRID_QUANTILES)
    position = (values.to_numpy() - low) / (high - low or 1) * GRID_CELLS
    return np.clip(position, -1, GRID_CELLS + 1).round().astype(int)


def _quotas_by_flag(counts: IntArray, max_rows: int) -> IntArray:
    """Return how many rows to keep of each flag, given how many each has.

    Half of the places, or all that the commonest flag cannot fill, are shared equally among the other flags. What a
    rare flag does not need goes to the commoner ones.
    """
    rarest_first = np.argsort(counts, kind="stable")
    commonest = rarest_first[-1]
    others = rarest_first[:-1]

    quotas = np.zeros_like(counts)
    places_left = max(max_rows // 2, max_rows - counts[commonest])
    for rank, flag in enumerate(others):
        equal_share = places_left // (len(others) - rank)
        quotas[flag] = min(counts[flag], equal_share)
        places_left -= quotas[flag]
    quotas[commonest] = max_rows - quotas.sum()
    return quotas
