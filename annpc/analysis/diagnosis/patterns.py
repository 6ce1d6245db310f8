"""How a loss departs from the curve: its share of the energy in each bin, beyond that of the weeks before."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.losses.daily import DailyLosses
from annpc.analysis.losses.departures import BIN_WIDTHS, BINS_IN_CIRCLE, on_days, sums_by_bin
from annpc.physics.constants import KWH_PER_MWH

_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class PatternLimits:
    """Thresholds of the patterns. They were chosen at La Haute Borne."""

    #: The time before a loss that shows what is usual in each bin.
    time_before: pd.Timedelta = 60 * _DAY
    #: Hours with no shortfall that are added to each bin of that time, so that a rare bin corrects little.
    prior_hours: float = 6
    #: A loss is confined to some bins if it is under this share of their loss in the others, and less in all.
    max_loss_ratio_outside: float = 0.25
    #: Share of the energy, and hours. The other bins must hold this much to show that they are spared.
    min_share_outside: float = 0.15
    min_hours_outside: float = 24
    #: Of the compass or the day. A loss that only spares a small part is not confined.
    max_share_of_circle: float = 0.6
    #: Share of the expected energy. Healthy sectors and hours differ by up to half of this from month to month.
    min_confined_loss: float = 0.07


LIMITS = PatternLimits()


@dataclass(frozen=True, eq=False)
class Pattern:
    """A turbine's `SUMS` by bin, in some days and in the weeks before them."""

    by: str
    during: pd.DataFrame
    before: pd.DataFrame
    rated_power: float

    @classmethod
    def of(cls, losses: DailyLosses, first: pd.Timestamp, last: pd.Timestamp, *groupings: str) -> Self:
        during = sums_by_bin(on_days(losses.departures, first, last), *groupings)
        before = sums_by_bin(on_days(losses.departures, first - LIMITS.time_before, first - _DAY), *groupings)
        return cls(groupings[0], during[during["expected"] > 0], before[before["expected"] > 0], losses.rated_power)

    @property
    def usual_shortfall(self) -> pd.Series:
        """By bin, the share of the expected energy that was lacking before."""
        before = self.before
        return before["lost"] / before["expected"] * before["hours"] / (before["hours"] + LIMITS.prior_hours)

    @property
    def lost(self) -> pd.Series:
        """By bin, the MWh that are lacking beyond the usual."""
        return self.beyond_usual(self.during)

    @property
    def load(self) -> pd.Series:
        """By bin, the expected power as a share of rated."""
        return self.load_of(self.during)

    def load_of(self, sums: pd.DataFrame) -> pd.Series:
        return KWH_PER_MWH * sums["expected"] / sums["hours"] / self.rated_power

    def beyond_usual(self, sums: pd.DataFrame) -> pd.Series:
        """Return the `lost` MWh of a table by bin, less what is usual in each bin."""
        return sums["lost"] - self.usual_shortfall.reindex(sums.index, fill_value=0).to_numpy() * sums["expected"]

    def shortfall(self, in_bins: pd.Series | np.ndarray) -> float:
        """Return the share of these bins' energy that is lost; NaN if they have none."""
        expected = self.during["expected"][in_bins].sum()
        return float(self.lost[in_bins].sum() / expected) if expected else np.nan

    def in_range(self, bins: range) -> np.ndarray:
        return self.during.index.isin(np.array(bins) % BINS_IN_CIRCLE[self.by])

    def worst_range(self) -> range | None:
        """Return the directions or hours that best split the bins into those with a loss and those with less.

        The range may run past north or midnight. It is the split that leaves the least squared error.
        """
        count = BINS_IN_CIRCLE[self.by]
        expected, lost = (
            np.cumsum(np.r_[0, np.tile(each.reindex(range(count), fill_value=0), 2)])
            for each in (self.during["expected"], self.lost)
        )
        length, first = np.arange(1, int(LIMITS.max_share_of_circle * count) + 1)[:, None], np.arange(count)
        expected_inside, lost_inside = (each[first + length] - each[first] for each in (expected, lost))
        if not expected[count]:
            return None
        share_inside = expected_inside / expected[count]
        can_split = (share_inside > 0) & (share_inside <= 1 - LIMITS.min_share_outside)
        spread = np.sqrt(np.where(can_split, share_inside * (1 - share_inside), np.inf))
        score = np.round((lost_inside - share_inside * lost[count]) / spread, 9)  # of equal scores the narrowest wins
        row, start = np.unravel_index(score.argmax(), score.shape)
        return range(start, start + row + 1) if score.max() > 0 else None

    def confined_range(self) -> range | None:
        """Return the directions or hours to which the loss is confined, if it is."""
        bins = self.worst_range()
        if bins is None:
            return None
        inside = self.in_range(bins)
        is_confined = (
            self.shortfall(inside) >= LIMITS.min_confined_loss
            and self.shortfall(~inside) < LIMITS.max_loss_ratio_outside * self.shortfall(inside)
            and self.lost[inside].sum() > self.lost[~inside].sum()
            and self.during["hours"][~inside].sum() >= LIMITS.min_hours_outside
        )
        return bins if is_confined else None

    def contrast(self, bins: range) -> float:
        """Return how well a range explains the loss: the squared error that it takes away, per MWh."""
        inside = self.in_range(bins)
        share = self.during["expected"][inside].sum() / self.during["expected"].sum()
        return float(share * (1 - share) * (self.shortfall(inside) - self.shortfall(~inside)) ** 2)

    def edges_of(self, bins: range) -> tuple[int, int]:
        """Return where a range starts and ends, in degrees or hours."""
        count, width = BINS_IN_CIRCLE[self.by], BIN_WIDTHS[self.by]
        return int(bins.start * width), int(bins.stop % count * width)
