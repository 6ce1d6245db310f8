"""Sort a report's turbines into sites: groups that share their wind."""

from collections.abc import Mapping

from annpc.analysis.losses.daily import DailyLosses
from annpc.site.neighbour_selection import sites_of

#: The number of the site that holds all the turbines for which no neighbours were found.
_SITE_WITHOUT_NEIGHBOURS = -1


def group_by_site(losses: Mapping[str, DailyLosses]) -> list[dict[str, DailyLosses]]:
    """Group the turbines that are linked as neighbours. Those with no link at all are taken for one more site."""
    neighbours = {name: turbine.neighbours for name, turbine in losses.items()}
    linked: set[str] = set()
    for name, others in neighbours.items():
        if others:
            linked.update([name, *others])

    site_numbers = sites_of(neighbours)
    sites: dict[int, dict[str, DailyLosses]] = {}
    for name, turbine in losses.items():
        number = site_numbers[name] if name in linked else _SITE_WITHOUT_NEIGHBOURS
        sites.setdefault(number, {})[name] = turbine
    return list(sites.values())
