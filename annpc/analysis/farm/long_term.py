"""A farm's energy in a usual year: its curve on every hour of a long record of the wind, less its own losses."""

import calendar
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from annpc.analysis.farm.curve import FarmCurve
from annpc.analysis.farm.uncertainty import MONTHS_PER_YEAR, total, uncertainty_parts
from annpc.analysis.losses.daily import CAUSES
from annpc.analysis.losses.own_anemometer import predict_quietly
from annpc.errors import warn
from annpc.physics.constants import HOURS_PER_DAY, KWH_PER_MWH


@dataclass(frozen=True)
class LongTermLimits:
    """What the two records must have."""

    #: Whole years of wind. Fewer say nothing of the long term.
    min_years: int = 3
    #: The last years that are used. Older reanalysis rests on fewer observations, and the climate has moved since.
    max_years: int = 20
    #: Share of a month's rows of wind that it must have, and such months that a year must. Any other is taken as usual.
    min_wind_coverage: float = 0.7
    min_months_of_year: int = 10
    #: Share of a month's rows with the farm's power, with which the month counts as one of its record.
    min_power_coverage: float = 0.3
    #: With fewer years of wind, or months of the farm's power, a warning says that the record is short.
    short_wind_years: int = 10
    short_power_months: int = 12


LIMITS = LongTermLimits()
#: Standard deviations by which the P90 lies under the P50.
_Z_90 = float(ndtri(0.9))
#: The mean hours of each month, with a leap day in one year of four.
_HOURS_OF_MONTH = pd.Series([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], range(1, 13)) * HOURS_PER_DAY


@dataclass(frozen=True)
class LongTerm:
    """A farm's yearly energy in the long term, in MWh. With a meter, all but the gross energy are at that meter.

    Attributes
    ----------
    gross_mwh
        With every turbine running, in the wakes that it has.
    p50_mwh
        That, less the site's own losses. The long term is as likely to give more as less.
    p90_mwh, p90_one_year_mwh
        What the long term's mean, and what any one year, exceeds in nine cases of ten.
    losses_percent
        Of the gross energy: `stops`, `curtailment` and `icing`.
    electrical_loss_percent
        Of what the turbines produce; None without a meter.
    years
        Each year's `start`, `gross_mwh`, `net_mwh` and `windiness_percent`, of which 100 is the mean.
    months
        Each `month` of the year, with its `gross_mwh` and `p50_mwh`.
    uncertainty
        Each `part`, with its standard deviation as `long_term_percent` and `one_year_percent`, and its `basis`.
    """

    gross_mwh: float
    p50_mwh: float
    p90_mwh: float
    p90_one_year_mwh: float
    losses_percent: dict[str, float]
    electrical_loss_percent: float | None
    years: pd.DataFrame = field(repr=False)
    months: pd.DataFrame = field(repr=False)
    uncertainty: pd.DataFrame = field(repr=False)

    @classmethod
    def of(cls, curve: FarmCurve, electrical_loss_percent: float | None) -> Self | None:
        """Return None if the wind has too few whole years."""
        step = curve.rows["time"].diff().median()
        monthly_mwh = _whole_years(_monthly_energy(curve, step))
        if len(monthly_mwh) < LIMITS.min_years * MONTHS_PER_YEAR:
            return None
        by_month = monthly_mwh.groupby(monthly_mwh.index.month).mean()
        gross_mwh = float(by_month.sum())

        powers = curve.power.rows
        lost = powers.filter(CAUSES)
        losses_percent = {
            str(cause): float(100 * power.sum() / powers["potential"].sum()) for cause, power in lost.items()
        }
        net_share = (1 - sum(losses_percent.values()) / 100) * (1 - (electrical_loss_percent or 0) / 100)
        p50_mwh = gross_mwh * net_share

        by_year = monthly_mwh.to_numpy().reshape(-1, MONTHS_PER_YEAR).sum(axis=1)
        years = pd.DataFrame({"start": monthly_mwh.index[::MONTHS_PER_YEAR], "gross_mwh": by_year})
        years = years.assign(net_mwh=by_year * net_share, windiness_percent=100 * by_year / gross_mwh)
        uncertainty = _uncertainty(curve, step, years["windiness_percent"], electrical_loss_percent is not None)
        months = pd.DataFrame({"month": calendar.month_abbr[1:], "gross_mwh": by_month.to_numpy()})
        return cls(
            gross_mwh=gross_mwh,
            p50_mwh=p50_mwh,
            p90_mwh=p50_mwh * (1 - _Z_90 * total(uncertainty["long_term_percent"]) / 100),
            p90_one_year_mwh=p50_mwh * (1 - _Z_90 * total(uncertainty["one_year_percent"]) / 100),
            losses_percent=losses_percent,
            electrical_loss_percent=electrical_loss_percent,
            years=years,
            months=months.assign(p50_mwh=months["gross_mwh"] * net_share),
            uncertainty=uncertainty,
        )


def short_records(curve: FarmCurve, years_of_wind: int) -> list[str]:
    """Return a sentence for each record that is short."""
    months = len(_months_of_record(curve, curve.rows["time"].diff().median()))
    sentences = []
    if months < LIMITS.short_power_months:
        sentences.append(
            f"The farm's record is short, which widens the uncertainty: it has {months} of a year's months."
        )
    if years_of_wind < LIMITS.short_wind_years:
        sentences.append(
            f"The wind's record is short, which widens the uncertainty: it has {years_of_wind} years, and "
            f"{LIMITS.short_wind_years} to {LIMITS.max_years} are usual."
        )
    return sentences


def _rows_in_month(months: pd.DatetimeIndex, step: pd.Timedelta) -> np.ndarray:
    return months.days_in_month.to_numpy() * (pd.Timedelta(days=1) / step)


def _monthly_energy(curve: FarmCurve, step: pd.Timedelta) -> pd.Series:
    """Return every month's gross energy [MWh], or NaN where it has too little wind."""
    power = pd.Series(predict_quietly(curve.model, curve.rows), curve.rows["time"]).resample("MS")
    mean_power = power.mean()
    is_covered = power.count() >= LIMITS.min_wind_coverage * _rows_in_month(mean_power.index, step)
    return (mean_power * _HOURS_OF_MONTH[mean_power.index.month].to_numpy() / KWH_PER_MWH).where(is_covered)


def _whole_years(monthly: pd.Series) -> pd.Series:
    """Return the months of the last years that are nearly whole. They are the calendar's, unless that leaves fewer."""
    months = monthly.dropna()
    if months.index.month.nunique() < MONTHS_PER_YEAR:
        return months.iloc[:0]
    by_ending = [_years_ending_in(month, months) for month in (MONTHS_PER_YEAR, months.index[-1].month)]
    years = max(by_ending, key=pd.Series.count)
    usual = months.groupby(months.index.month).mean()
    return years.fillna(pd.Series(usual[years.index.month].to_numpy(), years.index))


def _years_ending_in(last_month: int, months: pd.Series) -> pd.Series:
    """Return twelve months for each year, with NaN in those that it lacks."""
    a_year = pd.DateOffset(years=1)
    months = months.reindex(pd.date_range(months.index[0] - a_year, months.index[-1] + a_year, freq="MS"))
    by_year = months.groupby(months.index.year + (months.index.month > last_month))
    is_whole = by_year.transform("count") >= LIMITS.min_months_of_year
    return months[is_whole].tail(LIMITS.max_years * MONTHS_PER_YEAR)


def _months_of_record(curve: FarmCurve, step: pd.Timedelta) -> pd.DataFrame:
    months = curve.held_out_months()
    is_counted = months["rows"] >= LIMITS.min_power_coverage * _rows_in_month(months.index, step)
    return months[is_counted] if is_counted.any() else months.nlargest(1, "rows")


def _uncertainty(curve: FarmCurve, step: pd.Timedelta, windiness: pd.Series, has_meter: bool) -> pd.DataFrame:
    months = _months_of_record(curve, step)
    mean_power = months["measured"].mean()
    errors = 100 * (months["measured"] - months["expected"]) / mean_power
    lost = curve.power.rows.filter(CAUSES).sum(axis=1).resample("MS").mean().reindex(months.index)
    for sentence in short_records(curve, len(windiness)):
        warn(sentence)
    return uncertainty_parts(errors, 100 * lost / mean_power, windiness, months.index.month.nunique(), has_meter)
