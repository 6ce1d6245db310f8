"""A turbine's trend: the change of its running performance from one year to the next.

Each month is compared with the same month a year later, so the seasons cancel. The trend is the mean of those changes.
"""

from dataclasses import dataclass
from datetime import timedelta
from typing import Self

import numpy as np
import pandas as pd
from scipy import stats

from annpc.analysis.losses.daily import DailyLosses

_DAYS_PER_YEAR = 365.25
_MONTHS_PER_YEAR = 12


@dataclass(frozen=True)
class TrendLimits:
    """What a trend needs."""

    #: From the first day to the last: two years, but for a few days.
    min_span: timedelta = timedelta(days=725)
    #: Share of the median month's expected energy. A month with less is left out.
    min_month_share: float = 0.2
    #: Pairs of months. Fewer give no usable interval.
    min_pairs: int = 8
    #: The correlation of consecutive months' changes is capped here, as so few pairs measure it poorly.
    max_autocorrelation: float = 0.6


LIMITS = TrendLimits()


@dataclass(frozen=True, eq=False)
class Trend:
    #: Percent a year, and the half-width of its 95% interval. A decline is negative.
    percent: float
    noise_percent: float
    #: What the decline since the first day costs within the report, beside any lasting loss.
    lost_mwh: float
    #: By month, the running performance [%].
    months: pd.Series
    #: Percent a year, against the estimate from the neighbours' power, which needs no anemometer of its own.
    by_neighbours: float | None

    @classmethod
    def of(cls, losses: DailyLosses, weather_days: pd.Index, loss_days: pd.Index) -> Self | None:
        """Return None with under two years.

        Days of weather are left out. So are those of lasting losses, unless that leaves too few: a decline itself
        raises an event once it has gone far enough.
        """
        days = losses.days_with_history
        if days.index[-1] - days.index[0] < LIMITS.min_span:
            return None
        for odd_days in (weather_days.union(loss_days), weather_days):
            usual_days = days[~days.index.isin(odd_days)]
            expected = usual_days["own_expected_mwh"]
            performance = _monthly_performance(expected - usual_days["own_unexplained_mwh"], expected)
            changes = _yearly_changes(performance)
            if len(changes) >= LIMITS.min_pairs:
                break
        else:
            return None

        reported = usual_days["running_expected_mwh"][losses.daily.index[0] :].drop(loss_days, errors="ignore")
        years = (reported.index - days.index[0]).days.to_numpy() / _DAYS_PER_YEAR
        lost_mwh = -changes.mean() / 100 * (years * reported).sum()
        return cls(
            percent=float(changes.mean()),
            noise_percent=_half_width(changes),
            lost_mwh=float(lost_mwh),
            months=100 * (performance.dropna() - 1),
            by_neighbours=_trend_by_neighbours(losses, odd_days),
        )

    @property
    def is_decline(self) -> bool:
        return self.percent + self.noise_percent < 0


def _monthly_performance(actual: pd.Series, expected: pd.Series) -> pd.Series:
    """Return the actual energy over the expected for every month, from those of the days."""
    expected = expected.resample("MS").sum()
    return actual.resample("MS").sum() / expected.where(expected > LIMITS.min_month_share * expected.median())


def _yearly_changes(performance: pd.Series) -> pd.Series:
    return (100 * (performance / performance.shift(_MONTHS_PER_YEAR) - 1)).dropna()


def _trend_by_neighbours(losses: DailyLosses, odd_days: pd.Index) -> float | None:
    if losses.comparison is None:
        return None
    days = losses.comparison.days[~losses.comparison.days.index.isin(odd_days)]
    changes = _yearly_changes(_monthly_performance(days["actual"], days["neighbours"]))
    return float(changes.mean()) if len(changes) >= LIMITS.min_pairs else None


def _half_width(changes: pd.Series) -> float:
    """Student's interval of a mean, widened because one month's change resembles the next one's."""
    deviations = (changes - changes.mean()).to_numpy()
    correlation = deviations[1:] @ deviations[:-1] / (deviations @ deviations or 1)
    correlation = np.clip(correlation, 0, LIMITS.max_autocorrelation)
    standard_error = changes.sem() * np.sqrt((1 + correlation) / (1 - correlation))
    return float(stats.t.ppf(0.975, len(changes) - 1) * standard_error)
