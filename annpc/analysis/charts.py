"""The CUSUM chart of each turbine of a site, from its daily losses.

A shortfall that the other turbines have on the same day comes from the weather, and not from a fault of this one. So:

1. Each turbine's daily shortfall is its unexplained loss while running, as a share of its expected energy.
2. A spell of ice or weather, and the shortfall that its neighbours share on that day, are subtracted.
3. The rest is charted by `control_chart.py` against its recent level, with a limit that suits the noise that is left.

What all the turbines share has a chart of its own. The charts begin with the days of the turbines' history.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.analysis.control_chart import ALLOWANCE, Episode, control_limit, run_chart
from annpc.analysis.diagnosis.weather import WeatherSpell, lost_to_weather
from annpc.analysis.losses.daily import DailyLosses
from annpc.analysis.sites import group_by_site
from annpc.schema import FloatArray
from annpc.site.shared_shortfall import healthy_levels, noise_ratio, shared_shortfall


@dataclass(frozen=True)
class ShortfallLimits:
    """Thresholds for the daily shortfalls that are charted."""

    #: A weight of 1 is a day of average expected energy. A day under this is too calm to compare between turbines.
    min_day_weight: float = 0.1
    #: Turbines. With fewer neighbours, whose median is then not robust, the shared shortfall is that of the whole site.
    min_neighbours: int = 3
    #: Of a day's expected energy. If the turbine's own anemometer gives less, the neighbours' estimate is charted.
    min_own_anemometer_share: float = 0.25
    #: Of the expected energy. This much of a loss by the neighbours' estimate is ignored, as it may be their error.
    neighbour_estimate_allowance: float = 0.04
    #: The weight of a day that is charted by the neighbours' estimate, which has twice the scatter.
    neighbour_estimate_weight: float = 0.5
    #: Of the expected energy, ignored in calendar months that the model was not trained on. A curve moves by about this
    #: much between summer and winter, beyond what its inputs explain.
    untrained_month_allowance: float = 0.02
    #: Of the expected energy. Healthy turbines stay this near their models, so a level beyond it is no normal one.
    max_level: float = 0.03
    #: Of the expected energy. Weather that the models miss moves a whole site by up to this for weeks.
    min_site_wide_loss: float = 0.05
    #: Days. A shorter shortfall of the whole site is weather.
    min_site_wide_days: int = 7


LIMITS = ShortfallLimits()


@dataclass(frozen=True)
class Chart:
    """One turbine's control chart."""

    #: By date: `shortfall_percent`, `shared_percent`, `weight`, and the `chart` with its `limit` [%].
    days: pd.DataFrame
    episodes: list[Episode]
    #: By date: the part of the shortfall that is not the turbine's own, as it is shared or due to another's model.
    foreign_shortfall: pd.Series


@dataclass(frozen=True)
class SiteWideLoss:
    """A lasting shortfall that the turbines of a site share. Its energy is that within the report."""

    turbines: tuple[str, ...]
    start: pd.Timestamp
    end: pd.Timestamp  # its last day
    ongoing: bool
    size_percent: float
    lost_mwh: float


def charts_of(losses: Mapping[str, DailyLosses], weather: Sequence[WeatherSpell]) -> dict[str, Chart]:
    """Return each turbine's chart, by its name. The turbines may be of several sites."""
    charts: dict[str, Chart] = {}
    for site_losses in group_by_site(losses):
        charts |= _charts_of_site(site_losses, weather)
    return {name: charts[name] for name in losses}


def site_wide_losses(losses: Mapping[str, DailyLosses], weather: Sequence[WeatherSpell]) -> list[SiteWideLoss]:
    """Chart what each site's turbines share, and return the lasting losses within the report."""
    return [loss for site in group_by_site(losses) if len(site) > 1 for loss in _site_wide_losses(site, weather)]


def _site_wide_losses(losses: Mapping[str, DailyLosses], weather: Sequence[WeatherSpell]) -> list[SiteWideLoss]:
    shortfalls, weights = _shortfalls_and_weights(losses, weather)
    is_shown = shortfalls.count(axis=1) > 1
    # Of an even number of turbines the lower middle one counts, so that most of them must show a loss.
    shared = shortfalls.quantile(0.5, axis=1, interpolation="lower").where(is_shown, 0)
    weight = weights.mean(axis=1).where(is_shown, 0)
    limit = control_limit(float(np.median([turbine.noise.variance for turbine in losses.values()])))
    allowance = _untrained_month_allowance(shared.index, next(iter(losses.values())))
    _, episodes = run_chart(shared.to_numpy(), weight.to_numpy(), limit, LIMITS.max_level, allowance)

    expected_by_day = pd.concat(turbine.daily["running_expected_mwh"] for turbine in losses.values()).groupby(level=0)
    expected = expected_by_day.sum().reindex(shared.index, fill_value=0)  # none on the days of the history
    found = []
    for episode in episodes:
        days = slice(episode.start, episode.end + 1)
        expected_mwh = expected.iloc[days].sum()
        lost_mwh = (expected * (shared - episode.level)).iloc[days].sum()
        is_lasting = episode.end + 1 - episode.start >= LIMITS.min_site_wide_days
        if is_lasting and lost_mwh > LIMITS.min_site_wide_loss * expected_mwh:
            start, end = shared.index[[episode.start, episode.end]]
            size_percent = 100 * lost_mwh / expected_mwh
            found.append(SiteWideLoss(tuple(losses), start, end, episode.ongoing, size_percent, lost_mwh))
    return found


def _charts_of_site(losses: Mapping[str, DailyLosses], weather: Sequence[WeatherSpell]) -> dict[str, Chart]:
    shortfalls, weights = _shortfalls_and_weights(losses, weather)
    windy_shortfalls = shortfalls.where(weights > LIMITS.min_day_weight)
    offsets = pd.Series(0.0, shortfalls.columns)
    if len(losses) > 1:
        # A turbine that is judged by another's model has a constant offset, which is no loss.
        has_shared_model = [turbine.shared_model for turbine in losses.values()]
        offsets = healthy_levels(windy_shortfalls, ALLOWANCE).where(has_shared_model, 0)
        shortfalls = shortfalls - offsets
        windy_shortfalls = windy_shortfalls - offsets

    charts = {}
    for name, turbine in losses.items():
        neighbours = windy_shortfalls.columns.intersection(turbine.neighbours)
        if len(neighbours) >= LIMITS.min_neighbours:
            shared = shared_shortfall(windy_shortfalls[neighbours])
        else:
            shared = shared_shortfall(windy_shortfalls.drop(columns=name))
        days = turbine.days_with_history.index
        own, weight = shortfalls.loc[days, name], weights.loc[days, name]
        not_own = offsets[name] + _weather_share(name, turbine, weather)
        charts[name] = _chart_of_turbine(turbine, own, shared.loc[days], weight, not_own)
    return charts


def _shortfalls_and_weights(
    losses: Mapping[str, DailyLosses], weather: Sequence[WeatherSpell]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return two tables with a row for each day and a column for each turbine. A day with no running has no weight."""
    expected_by_turbine = {}
    lost_by_turbine = {}
    for name, turbine in losses.items():
        charted_expected, lost = _expected_and_lost_energy(turbine.days_with_history)
        expected_by_turbine[name] = charted_expected
        lost_by_turbine[name] = lost - _weather_share(name, turbine, weather) * charted_expected
    expected = pd.DataFrame(expected_by_turbine)
    shortfalls = pd.DataFrame(lost_by_turbine) / expected.where(expected > 0)

    weights = {}
    for name, turbine in losses.items():
        weights[name] = turbine.noise.weights(expected[name].fillna(0), turbine.rated_power)
    return shortfalls, pd.DataFrame(weights)


def _weather_share(name: str, turbine: DailyLosses, weather: Sequence[WeatherSpell]) -> pd.Series:
    """Return the share of each day's expected energy that spells of weather took."""
    expected = turbine.days_with_history["running_expected_mwh"]
    return (lost_to_weather(weather, name).reindex(expected.index) / expected.where(expected > 0)).fillna(0)


def _expected_and_lost_energy(daily: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Return each day's expected energy and unexplained loss while running [MWh], as they are to be charted.

    Both come from the turbine's own anemometer. On a day that mostly lacks it, they come from the neighbours' estimate,
    with a further allowance and less weight.
    """
    running_expected = daily["running_expected_mwh"]
    lacks_anemometer = daily["own_expected_mwh"] < LIMITS.min_own_anemometer_share * running_expected
    lost_beyond_allowance = daily["unexplained_mwh"] - LIMITS.neighbour_estimate_allowance * running_expected

    # Scaling both energies lowers the day's weight, and leaves its shortfall as it is.
    scale = LIMITS.neighbour_estimate_weight
    expected = daily["own_expected_mwh"].mask(lacks_anemometer, scale * running_expected)
    lost = daily["own_unexplained_mwh"].mask(lacks_anemometer, scale * lost_beyond_allowance)
    return expected, lost


def _chart_of_turbine(
    turbine: DailyLosses, own: pd.Series, shared: pd.Series, weight: pd.Series, not_own: pd.Series
) -> Chart:
    """Chart the turbine's `own` daily shortfall, less the one that is `shared` by its neighbours.

    `not_own` has been taken off already: the weather's share, and the offset of another's model.
    """
    shortfall = own - shared.fillna(0)
    variance = turbine.noise.variance * noise_ratio(weight * shortfall, weight * own)
    limit = control_limit(variance)

    # Where other turbines have data, what they share takes out the season.
    allowance = _untrained_month_allowance(own.index, turbine) * shared.isna().to_numpy()
    values, episodes = run_chart(shortfall.fillna(0).to_numpy(), weight.to_numpy(), limit, LIMITS.max_level, allowance)

    days = pd.DataFrame({"shortfall_percent": 100 * shortfall, "shared_percent": 100 * shared, "weight": weight})
    return Chart(days.assign(chart=100 * values, limit=100 * limit), episodes, shared.fillna(0) + not_own)


def _untrained_month_allowance(dates: pd.Index, turbine: DailyLosses) -> FloatArray:
    return LIMITS.untrained_month_allowance * pd.DatetimeIndex(dates).month.isin(turbine.unseen_months)
