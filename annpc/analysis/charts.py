"""Each turbine's control chart, of what is left after taking out what its site shares."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from annpc.analysis.control_chart import ALLOWANCE, Episode, control_limit, run_chart
from annpc.analysis.losses.daily import DailyLosses
from annpc.site.neighbour_selection import sites_of
from annpc.site.shared_shortfall import healthy_levels, noise_ratio, shared_shortfall

_TELLING = 0.1  # the least weight of a day that speaks for the site
_DOUBT_OF_NEIGHBOURS = 0.04  # and such a day counts half, as they scatter twice as much
_UNSEEN_SEASON = 0.02  # a curve moves by about this much between summer and winter, beyond what its inputs tell


@dataclass(frozen=True)
class Chart:
    days: pd.DataFrame
    episodes: list[Episode]


def charts_of(losses: Mapping[str, DailyLosses]) -> dict[str, Chart]:
    """Turbines in which no neighbours were found are taken for one site."""
    neighbours = {name: account.neighbours for name, account in losses.items()}
    linked = {name for name, others in neighbours.items() if others}.union(*neighbours.values())
    sites = {name: site if name in linked else -1 for name, site in sites_of(neighbours).items()}
    charts: dict[str, Chart] = {}
    for site in set(sites.values()):
        charts |= _of_one_site({name: account for name, account in losses.items() if sites[name] == site})
    return {name: charts[name] for name in losses}


def _of_one_site(losses: Mapping[str, DailyLosses]) -> dict[str, Chart]:
    charted = {name: _expected_and_lost(account.daily) for name, account in losses.items()}
    running, lost = (pd.DataFrame({name: each[i] for name, each in charted.items()}) for i in range(2))
    shortfalls = lost / running.where(running > 0)
    weights = pd.DataFrame(
        {name: each.noise.weights(running[name].fillna(0), each.rated_power) for name, each in losses.items()}
    )
    telling = shortfalls.where(weights > _TELLING)
    if len(losses) > 1:
        offsets = healthy_levels(telling, ALLOWANCE).where([account.borrowed for account in losses.values()], 0)
        shortfalls, telling = shortfalls - offsets, telling - offsets
    charts = {}
    for name, account in losses.items():
        days, nearest = account.daily.index, telling.columns.intersection(account.neighbours)
        shared = shared_shortfall(telling[nearest] if len(nearest) > 2 else telling.drop(columns=name))
        charts[name] = _chart(account, shortfalls.loc[days, name], shared.loc[days], weights.loc[days, name])
    return charts


def _expected_and_lost(daily: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Go by the turbine's own anemometer; or, on days without one, by what the neighbours leave no doubt of."""
    expected = daily["running_expected_mwh"]
    blind = daily["own_expected_mwh"] < expected / 4
    beyond_doubt = daily["unexplained_mwh"] - _DOUBT_OF_NEIGHBOURS * expected
    return daily["own_expected_mwh"].mask(blind, expected / 2), daily["own_unexplained_mwh"].mask(
        blind, beyond_doubt / 2
    )


def _chart(account: DailyLosses, own: pd.Series, shared: pd.Series, weight: pd.Series) -> Chart:
    shortfall = own - shared.fillna(0)
    limit = control_limit(account.noise.variance * noise_ratio(weight * shortfall, weight * own))
    unseen = pd.DatetimeIndex(own.index).month.isin(account.unseen_months)
    chart, episodes = run_chart(shortfall.fillna(0).to_numpy() - _UNSEEN_SEASON * unseen, weight.to_numpy(), limit)
    days = pd.DataFrame({"shortfall_percent": 100 * shortfall, "shared_percent": 100 * shared, "weight": weight})
    return Chart(days.assign(chart=100 * chart, limit=100 * limit), episodes)
