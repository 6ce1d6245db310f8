"""A turbine's wind and power as an outside wind shows them: the last estimate of its potential.

The outside wind is scaled by sector, and then mapped so that its quantiles are those of the turbine's anemometer. That
keeps the energy of a long spell right, which a regression would not: it is no use for single periods.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.conditions import site_curve
from annpc.analysis.losses.calendar import runs_of
from annpc.analysis.losses.validated import ValidatedScada
from annpc.errors import AnnpcError, warn
from annpc.models.base import PowerCurveModel
from annpc.physics.constants import HOURS_PER_DAY
from annpc.scada.time.epoch import epoch_seconds
from annpc.schema import BoolArray, FloatArray
from annpc.site.outside_wind import HOUR, clock_offset


@dataclass(frozen=True)
class OutsideEstimateLimits:
    """Thresholds of the estimate. They were chosen at La Haute Borne, and checked at Kelmarsh."""

    #: Hours with both winds that it takes to match them. With fewer, the wind of training stands in for the turbine's.
    min_matched_hours: int = 7 * HOURS_PER_DAY
    #: Degrees, and the hours with no speed-up of its own that are added to each sector, so that a rare one has little.
    sector_width: int = 30
    sector_prior_hours: float = 24
    #: The number of quantiles that are matched.
    quantiles: int = 41
    #: Hours. A standstill this long may be that of a frozen turbine. A weather model misses many shorter calms.
    min_frozen_hours: float = 12
    #: It is one if the turbine's wind is under this share of the outside wind's, which is worth this share of rated.
    max_frozen_speed_share: float = 0.55
    min_frozen_power: float = 0.08
    #: Years in which the outside wind must have a day of the year, to show what is normal for it.
    min_years_for_windiness: int = 3
    #: Share of the report's hours that it must have too.
    min_covered_share: float = 0.9


LIMITS = OutsideEstimateLimits()
_CURVE_SPEEDS = np.arange(0, 40, 0.1)  # [m/s]


@dataclass(frozen=True)
class OutsideWind:
    """`hourly` has `wind_speed` and any `wind_direction`, by the start of the hour."""

    hourly: pd.DataFrame
    source: str


@dataclass(frozen=True)
class OutsideEstimate:
    #: For each period: the wind as the turbine's anemometer would read it [m/s], and its power [kW].
    speed: FloatArray
    power: FloatArray
    #: That power for every hour of the outside wind, by the site's stamps.
    hourly_power: pd.Series
    #: How much later the wind's own stamps are.
    clock_offset: pd.Timedelta

    @classmethod
    def of(cls, wind: OutsideWind, model: PowerCurveModel, scada: ValidatedScada) -> Self | None:
        """Return None, with a warning, if the outside wind cannot be matched to this turbine."""
        time = scada.table["time"]
        own_speed = pd.Series(np.where(_in_long_standstill(scada), np.nan, scada.speed), time).resample("h").mean()
        try:
            offset = clock_offset(wind.hourly["wind_speed"], own_speed, wind.source)
        except AnnpcError as error:  # it may be this turbine's anemometer that is at fault
            warn(f"{error} It is not used.")
            return None
        hourly = wind.hourly.shift(freq=-offset)
        if hourly["wind_speed"][time.iloc[0] - HOUR : time.iloc[-1]].isna().all():
            warn(f"{wind.source} has no wind for these rows, and is not used. Get it for this period too.")
            return None
        speed = _as_at_turbine(hourly, own_speed.reindex(hourly.index), model)
        if speed is None:
            warn(f"There are too few rows to match {wind.source} to the turbine. Give a week or more of earlier ones.")
            return None

        curve = site_curve(model, {})(_CURVE_SPEEDS)
        middles = (scada.calendar.edges[:-1] + scada.calendar.edges[1:]) / 2
        in_periods = np.interp(middles, epoch_seconds(speed.index.to_series()), speed, left=np.nan, right=np.nan)
        hourly_power = pd.Series(np.interp(speed, _CURVE_SPEEDS, curve), speed.index)
        return cls(in_periods, np.interp(in_periods, _CURVE_SPEEDS, curve), hourly_power, offset)

    def frozen(self, scada: ValidatedScada, speed_at_site: FloatArray) -> BoolArray:
        """Mark the long standstills in which the site's anemometers showed a calm that the outside wind denies."""
        table = pd.DataFrame({"site": speed_at_site, "outside": self.speed, "power": self.power}).dropna()
        means = table.groupby(runs_of(scada.standing)[table.index]).transform("mean").reindex(scada.table.index)
        is_denied = (means["site"] < LIMITS.max_frozen_speed_share * means["outside"]) & (
            means["power"] > LIMITS.min_frozen_power * scada.turbine.rated_power
        )
        return is_denied.to_numpy() & _in_long_standstill(scada)

    def windiness_percent(self, start: pd.Timestamp, end: pd.Timestamp) -> float:
        """Return the period's energy as a share of that of the same days in all the years; NaN with too few years."""
        daily = self.hourly_power.resample("D").mean().dropna()
        by_day_of_year = daily.groupby([daily.index.month, daily.index.day])
        normal = by_day_of_year.transform("mean").where(
            by_day_of_year.transform("size") >= LIMITS.min_years_for_windiness
        )
        power = self.hourly_power[start : end - HOUR].dropna()
        normal = normal.reindex(power.index.floor("D"))
        is_covered = normal.count() >= LIMITS.min_covered_share * ((end - start) / HOUR)
        return float(100 * power.mean() / normal.mean()) if is_covered and normal.mean() > 0 else np.nan


def _in_long_standstill(scada: ValidatedScada) -> BoolArray:
    standstill = runs_of(scada.standing)
    return scada.standing & (np.bincount(standstill, scada.calendar.hours)[standstill] >= LIMITS.min_frozen_hours)


def _as_at_turbine(hourly: pd.DataFrame, own_speed: pd.Series, model: PowerCurveModel) -> pd.Series | None:
    speed = hourly["wind_speed"]
    levels = np.linspace(0, 1, LIMITS.quantiles)[1:-1]
    is_matched = speed.notna() & own_speed.notna()
    if is_matched.sum() >= LIMITS.min_matched_hours:
        speed = speed * _speed_up(hourly, own_speed.where(is_matched))
        outside_quantiles, own_quantiles = (np.quantile(each[is_matched], levels) for each in (speed, own_speed))
    elif model.records_.wind is not None and model.records_.days is not None:
        days_of_training = pd.to_datetime(model.records_.days.day, unit="D", utc=True)
        in_training = speed[days_of_training.min() : days_of_training.max()].dropna()
        if len(in_training) < LIMITS.min_matched_hours:
            return None
        outside_quantiles = np.quantile(in_training, levels)
        own_quantiles = np.interp(levels, np.cumsum(model.records_.wind.share), model.records_.wind.speed)
    else:
        return None
    # Beyond the quantiles, the ratio at the nearest one holds.
    return speed * np.interp(speed, outside_quantiles, own_quantiles / np.maximum(outside_quantiles, _CURVE_SPEEDS[1]))


def _speed_up(hourly: pd.DataFrame, own_speed: pd.Series) -> pd.Series | float:
    """Return for each hour the ratio of the turbine's wind to the outside wind in its sector, over that in all."""
    if "wind_direction" not in hourly:
        return 1.0
    outside_speed = hourly["wind_speed"].where(own_speed.notna())
    sector = (hourly["wind_direction"] // LIMITS.sector_width).fillna(-1)
    own, outside = (
        (speed / speed.mean()).groupby(sector).transform("sum") + LIMITS.sector_prior_hours
        for speed in (own_speed, outside_speed)
    )
    return own / outside
