"""Choosing each turbine's neighbours, by the correlation of the changes in their power from hour to hour.

Farms that share their weather rise and fall together over days, but not within an hour. So the correlation of hourly
changes finds the turbines of the same site without a map.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from annpc.site.layout import Layout

#: The most neighbours that a turbine gets.
MAX_NEIGHBOURS = 5
#: Hours, or two weeks. The correlation of two turbines that share fewer is not trusted.
MIN_SHARED_HOURS = 14 * 24
#: A turbine with a lower correlation shares the weather at most, and not the wind.
MIN_CORRELATION = 0.5
#: Share of the best neighbour's correlation. A turbine that falls this far behind stands at another site.
MIN_SHARE_OF_BEST_CORRELATION = 0.7


def choose_neighbours(
    power: Mapping[str, pd.Series], layout: Layout | None = None, most: int = MAX_NEIGHBOURS
) -> dict[str, list[str]]:
    """Return up to `most` neighbours for each turbine, the best correlated first.

    `power` is hourly, and NaN unless the turbine runs freely. With a layout, only nearby turbines are candidates.
    """
    names = list(power)
    if len(names) < 2:
        return {name: [] for name in names}
    changes = _HourlyChanges(power)

    neighbours = {}
    for index, name in enumerate(names):
        correlation = changes.correlations_with(index)
        correlation[index] = 0
        if layout:
            correlation *= layout.may_be_neighbours(name, names, most)
        threshold = max(MIN_CORRELATION, MIN_SHARE_OF_BEST_CORRELATION * correlation.max())
        best = np.argsort(-correlation, kind="stable")[:most]
        neighbours[name] = [names[other] for other in best if correlation[other] >= threshold]
    return neighbours


def sites_of(neighbours: Mapping[str, list[str]]) -> dict[str, int]:
    """Return each turbine's site number. A site is a group of turbines that are linked through their neighbours."""
    index_of = {name: index for index, name in enumerate(neighbours)}
    links = sparse.lil_matrix((len(index_of), len(index_of)))
    for name, others in neighbours.items():
        for other in others:
            if other in index_of:
                links[index_of[name], index_of[other]] = 1
    _, site_numbers = connected_components(links, directed=False)
    return dict(zip(neighbours, site_numbers.tolist(), strict=True))


class _HourlyChanges:
    """The change in each turbine's power from one hour to the next, with a column for each turbine.

    Single precision, and correlating one turbine at a time, keep the memory small for a large fleet.
    """

    def __init__(self, power: Mapping[str, pd.Series]) -> None:
        table = pd.DataFrame({name: series.asfreq("h").diff() for name, series in power.items()})
        changes = table.to_numpy(np.float32)
        self._present = np.isfinite(changes).astype(np.float32)
        self._changes = np.nan_to_num(changes)
        self._squares = self._changes**2

    def correlations_with(self, index: int) -> np.ndarray:
        """Return Σxy / √(Σx² Σy²) between one turbine and each, over the hours that both have; 0 if those are few.

        No mean is subtracted, as the changes average to about zero.
        """
        products = self._changes[:, index] @ self._changes
        own_squares = self._squares[:, index] @ self._present
        other_squares = self._present[:, index] @ self._squares
        shared_hours = self._present[:, index] @ self._present
        correlation = products / np.maximum(np.sqrt(own_squares * other_squares), 1e-9)
        return correlation * (shared_hours >= MIN_SHARED_HOURS)
