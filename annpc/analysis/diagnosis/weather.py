"""Find the deep shortfalls that several running turbines have together, and from which they recover within days.

That is ice or weather, whether or not a thermometer shows it. The energy stays in running performance. It is taken out
of the control charts, where it would be put down to single turbines.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta

import pandas as pd

from annpc.analysis.losses.daily import DailyLosses
from annpc.analysis.sites import group_by_site


@dataclass(frozen=True)
class WeatherLimits:
    """What makes a shortfall one of weather. They were chosen at Abruzzo."""

    #: Share of a day's expected energy, beyond the turbine's lasting shortfall. Healthy windy days stay within it.
    min_shortfall: float = 0.1
    #: Days whose median is that lasting shortfall. They are over twice as many as the longest spell has.
    level_days: int = 31
    #: Turbines, and a share of the site's, that must be short on one day.
    min_turbines: int = 2
    min_share_of_site: float = 0.2
    #: Such days are one spell if no further apart, as a calm day shows no ice.
    max_step_between_days: timedelta = timedelta(days=3)
    #: From the first day to the last. A longer shortfall is a lasting loss.
    max_duration: timedelta = timedelta(days=9)
    #: The weight of a day that is windy enough to give the level, or to show a recovery. An average day has 1.
    min_day_weight: float = 0.2


LIMITS = WeatherLimits()


@dataclass(frozen=True)
class WeatherSpell:
    #: MWh beyond the lasting shortfall, with a row for each of its days and a column for each turbine that was short.
    lost: pd.DataFrame
    #: The lowest share of its expected energy that any of them gave on one of its deep days.
    lowest_performance: float


def weather_spells(losses: Mapping[str, DailyLosses]) -> list[WeatherSpell]:
    """Return the spells of every site, those of the history too."""
    return [spell for site in group_by_site(losses) if len(site) > 1 for spell in _spells_of_site(site)]


def lost_to_weather(spells: Sequence[WeatherSpell], name: str) -> pd.Series:
    """Return a turbine's MWh on each day of the spells in which it was short."""
    parts = [spell.lost[name] for spell in spells if name in spell.lost]
    return pd.concat(parts) if parts else pd.Series([], pd.DatetimeIndex([], tz="UTC"), float)


def _spells_of_site(losses: Mapping[str, DailyLosses]) -> list[WeatherSpell]:
    days = pd.concat({name: _days_of(turbine) for name, turbine in losses.items()}, axis=1, sort=True)
    excess, shortfall, is_deep, is_windy = (
        days.xs(column, axis=1, level=1) for column in ("excess", "shortfall", "is_deep", "is_windy")
    )
    is_deep = is_deep.eq(True)
    min_turbines = max(LIMITS.min_turbines, LIMITS.min_share_of_site * len(losses))
    shared_days = days.index[is_deep.sum(axis=1) >= min_turbines].to_series()
    last_windy_day = days.index[is_windy.eq(True).any(axis=1)].max()

    spells = []
    for _, dates in shared_days.groupby((shared_days.diff() > LIMITS.max_step_between_days).cumsum()):
        first, last = dates.iloc[0], dates.iloc[-1]
        has_recovered = last < last_windy_day
        if has_recovered and last - first <= LIMITS.max_duration:
            were_short = is_deep[first:last].any()
            lost = excess.loc[first:last, were_short].fillna(0)
            spells.append(WeatherSpell(lost, 1 - shortfall[is_deep][first:last].max(axis=None)))
    return spells


def _days_of(turbine: DailyLosses) -> pd.DataFrame:
    days = turbine.days_with_history
    expected = days["running_expected_mwh"]
    shortfall = days["unexplained_mwh"] / expected.where(expected > 0)
    is_windy = turbine.noise.weights(expected, turbine.rated_power) > LIMITS.min_day_weight
    level = shortfall.where(is_windy).rolling(LIMITS.level_days, center=True, min_periods=1).median()
    excess = days["unexplained_mwh"] - level.fillna(0) * expected
    is_deep = (excess > LIMITS.min_shortfall * expected) & (excess > turbine.daily_noise_mwh)
    return pd.DataFrame({"excess": excess, "shortfall": shortfall, "is_deep": is_deep, "is_windy": is_windy})
