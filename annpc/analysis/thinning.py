"""Fewer points for a figure, with none of the odd ones lost."""

import numpy as np
import pandas as pd

_GRID = 40  # cells along each axis


def thinned(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return at most `most` of the rows that have a wind speed and a power, in their order.

    The commonest flag gets at least half, and a rare one keeps all its rows. Within a flag, a row that stands alone
    comes before those of a crowd.
    """
    rows = rows[np.isfinite(rows["wind_speed"]) & np.isfinite(rows["power"])]
    if len(rows) <= most:
        return rows
    order = np.random.default_rng(0).permutation(len(rows))
    flag, _ = pd.factorize(rows["flag"].to_numpy()[order], use_na_sentinel=False)
    cell = (_cell(rows["wind_speed"]) * (_GRID + 3) + _cell(rows["power"]))[order]
    kept = []
    for each, quota in enumerate(_quotas(np.bincount(flag), most)):
        own = flag == each
        crowded = pd.Series(cell[own]).duplicated().to_numpy()
        kept.append(order[own][np.argsort(crowded, kind="stable")[:quota]])
    return rows.iloc[np.sort(np.concatenate(kept))]


def peaks(values: np.ndarray, most: int) -> np.ndarray:
    """Return the places of the lowest and the highest value of each stretch of a series: `most` or fewer in all."""
    known = pd.Series(values).dropna()
    if len(known) <= most:
        return known.index.to_numpy()
    stretches = known.groupby(np.arange(len(known)) * (most // 2) // len(known))
    return np.union1d(stretches.idxmin(), stretches.idxmax())


def _cell(values: pd.Series) -> np.ndarray:
    """Absurd values share the cells at the edges, and do not stretch the grid."""
    low, high = values.quantile([0.001, 0.999])
    return np.clip((values.to_numpy() - low) / (high - low or 1) * _GRID, -1, _GRID + 1).round().astype(int)


def _quotas(counts: np.ndarray, most: int) -> np.ndarray:
    """Share half among all but the commonest flag, the rarest first. What they leave goes to the commonest."""
    *others, commonest = np.argsort(counts, kind="stable")
    quotas, left = np.zeros_like(counts), max(most // 2, most - counts[commonest])
    for done, each in enumerate(others):
        quotas[each] = min(counts[each], left // (len(others) - done))
        left -= quotas[each]
    quotas[commonest] = most - quotas.sum()
    return quotas
