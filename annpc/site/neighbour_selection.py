"""Which turbines are neighbours: those whose power changes together from hour to hour."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from annpc.site.layout import Layout

MAX_NEIGHBOURS = 5
_LEAST_HOURS = 14 * 24
#: Farms that share their weather rise and fall together over days, but not within an hour.
_LEAST_CORRELATION = 0.5
_OF_THE_BEST = 0.7  # a turbine much less alike than the best stands at another site


def choose_neighbours(
    power: Mapping[str, pd.Series], layout: Layout | None = None, most: int = MAX_NEIGHBOURS
) -> dict[str, list[str]]:
    """Return each turbine's neighbours, the most alike first. `power` is hourly, and NaN unless it runs freely."""
    names = list(power)
    if len(names) < 2:
        return {name: [] for name in names}
    changes = pd.DataFrame({name: each.asfreq("h").diff() for name, each in power.items()}).to_numpy(np.float32)
    known = np.isfinite(changes).astype(np.float32)
    changes = np.nan_to_num(changes)
    squares, chosen = changes**2, {}
    for i, name in enumerate(names):
        scale = np.sqrt((squares[:, i] @ known) * (known[:, i] @ squares))
        alike = (changes[:, i] @ changes) / np.maximum(scale, 1e-9) * (known[:, i] @ known >= _LEAST_HOURS)
        alike[i] = 0
        if layout:
            alike *= layout.may_be_neighbours(name, names, most)
        order = np.argsort(-alike, kind="stable")[:most]
        chosen[name] = [names[j] for j in order if alike[j] >= max(_LEAST_CORRELATION, _OF_THE_BEST * alike.max())]
    return chosen


def sites_of(neighbours: Mapping[str, list[str]]) -> dict[str, int]:
    """Number the sites: the groups that are linked through neighbours."""
    site = {name: i for i, name in enumerate(neighbours)}
    for name, others in neighbours.items():
        for joined in {site[other] for other in others if other in site} - {site[name]}:
            site = {each: site[name] if number == joined else number for each, number in site.items()}
    return site
