"""Deciding whether a turbine's shortfall in one period is a real loss or an error of its anemometer.

The input is the table of `daily_comparison`. A shortfall is 1 − energy / expected energy, where the expected energy
comes from the turbine's own anemometer. A real loss shows as a shortfall of the actual energy alone. An anemometer that
reads high shows as the same shortfall in the neighbours' estimates too.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.schema import FloatArray
from annpc.site.daily_comparison import ANEMOMETER_PREFIX, POWER_PREFIX, days_between


@dataclass(frozen=True)
class VerdictLimits:
    """Thresholds of the verdict. They were chosen with La Haute Borne and Kelmarsh in view."""

    #: The share of a period's expected energy that the comparison must cover, to be representative of the period.
    min_coverage: float = 0.5
    #: Days before and after the period that give the baseline. Seasons move a turbine against its neighbours, so the
    #: baseline must be close in time.
    baseline_days: int = 30
    #: A day counts towards the baseline if the shortfall, of either sign, over this window is under this share.
    healthy_window: str = "7D"
    max_healthy_shortfall: float = 0.04
    #: Average days without a shortfall that are added to the baseline, so that one with little energy stays near zero.
    baseline_prior_days: int = 15
    #: The shares of the turbine's shortfall that the neighbours' estimates must show too, for the anemometer to get any
    #: blame. Less is asked of the estimates from their anemometers, which may drift as well.
    min_share_by_power: float = 0.4
    min_share_by_anemometer: float = 0.25
    #: Those shares are of the change from the baseline, but of no less than this share of the plain shortfall. A
    #: change near zero would otherwise inflate them.
    min_share_of_shortfall: float = 0.5
    #: The share of a shortfall above which it is put down to the anemometer.
    main_cause_share: float = 0.5


LIMITS = VerdictLimits()


@dataclass(frozen=True)
class Verdict:
    """The shortfalls of one period, as shares of the energy expected from the turbine's own anemometer."""

    #: The shortfall of the actual energy.
    shortfall: float
    #: That shortfall minus its baseline, which comes from the healthy weeks before and after the period.
    change: float
    #: For each neighbour, the shortfall of the estimate from its power, or from its anemometer, minus its baseline.
    by_power: FloatArray
    by_anemometer: FloatArray

    @property
    def size(self) -> float:
        """The shortfall that needs explaining: with or without the baseline, whichever is further from zero."""
        return max(self.shortfall, self.change, key=abs)

    @property
    def anemometer_share(self) -> float:
        """The share of `size`, from 0 to 1, that is due to the turbine's anemometer.

        It is the share of the shortfall that the median neighbour's estimate shows too, averaged over the two kinds of
        estimate. Both kinds must show some of it.
        """
        own_shortfall = max(self.change, LIMITS.min_share_of_shortfall * self.shortfall, key=abs)
        if own_shortfall == 0:
            return 0.0
        share_by_power = np.median(self.by_power) / own_shortfall
        share_by_anemometer = np.median(self.by_anemometer) / own_shortfall
        if share_by_power > LIMITS.min_share_by_power and share_by_anemometer > LIMITS.min_share_by_anemometer:
            return float((min(share_by_power, 1) + min(share_by_anemometer, 1)) / 2)
        return 0.0

    @property
    def is_anemometer_fault(self) -> bool:
        """Whether the neighbours show that the shortfall is mainly an error of the anemometer, and so no real loss."""
        return self.anemometer_share > LIMITS.main_cause_share

    @property
    def confirmed(self) -> bool:
        """Whether the loss also shows against some neighbour's power. The others may have losses that hide it."""
        shows_against_a_neighbour = bool(self.by_power.min() < LIMITS.main_cause_share * self.size)
        return shows_against_a_neighbour and not self.is_anemometer_fault


def judge_period(days: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp, expected_mwh: float = 0) -> Verdict | None:
    """Return the verdict on the days from `start` up to `end`, or None if they cover too little of the period.

    `expected_mwh` is the period's whole expected energy, including the rows in which no neighbour had data.
    """
    energies = days_between(days, start, end).sum()
    if energies.filter(like=POWER_PREFIX).empty or energies["expected"] <= LIMITS.min_coverage * expected_mwh:
        return None
    shortfalls = 1 - energies / energies["expected"]
    changes = shortfalls - _baseline_shortfalls(days, start, end)
    return Verdict(
        shortfall=float(shortfalls["actual"]),
        change=float(changes["actual"]),
        by_power=changes.filter(like=POWER_PREFIX).to_numpy(float),
        by_anemometer=changes.filter(like=ANEMOMETER_PREFIX).to_numpy(float),
    )


def _baseline_shortfalls(days: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> pd.Series:
    """Return each column's shortfall over the healthy days just before and after a period."""
    weekly = days[["actual", "expected"]].rolling(LIMITS.healthy_window, center=True).sum()
    is_healthy = (weekly["actual"] - weekly["expected"]).abs() < LIMITS.max_healthy_shortfall * weekly["expected"]

    margin = pd.Timedelta(days=LIMITS.baseline_days)
    adjacent_days = pd.concat([days_between(days, start - margin, start), days_between(days, end, end + margin)])
    energies = adjacent_days[is_healthy[adjacent_days.index]].sum()

    prior_energy = LIMITS.baseline_prior_days * days["expected"].mean()
    return (energies["expected"] - energies) / (energies["expected"] + prior_energy)
