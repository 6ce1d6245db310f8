"""Is it the turbine, or its anemometer? Three estimates of its energy tell.

If power falls against its own anemometer and against the neighbours, it is the turbine. If its anemometer promises
more than the neighbours' power and their anemometers both do, it is the anemometer.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from annpc.models.base import PowerCurveModel
from annpc.schema import BoolArray, FloatArray
from annpc.site.change_points import level_segments
from annpc.site.ensemble import weighted_mean
from annpc.site.neighbour_model import NeighbourEstimate
from annpc.site.sensor_events import SensorEvent

_LEAST_ERROR = 0.04  # of energy, which is 1.5 to 2% of wind; healthy turbines stray from their neighbours by 3
_DAILY_SCATTER = 0.025, 0.05  # of a turbine's energy against its own anemometer, and against its neighbours
_PENALTY = 30  # for one more step, in units of that scatter
_BEYOND_CHANCE = 3.5  # deviations; a year holds many stretches to choose from
_LEAST_COVER = 0.5  # of a stretch's energy, for the neighbours to speak for it
_USUAL_DAY = 0.25 * 24 / 1000  # MWh for each kW of rating, for which that scatter holds
_SOME = 0.4, 0.25  # of the blame: by the neighbours' power, and by their anemometers, which may drift too
_MOST = 0.5
_LEAST_PERCENT = 1.4  # of wind speed
_TWO_FAULTS = 0.06  # it takes this much of each to believe that the turbine and its anemometer are both at fault
_AROUND = pd.Timedelta(days=30)
_PRIOR_DAYS = 15
_TRIAL_ERRORS = (0.4, 0.6, 0.8, 0.92, 1, 1.08, 1.25, 1.6, 2.5)  # factors by which an anemometer might read high
_SAME_SIZE = 0.25
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Verdict:
    """Shares of the energy that the turbine's anemometer promised, by which each account of it falls short.

    All but the first are taken against the healthy weeks around, as seasons move a turbine against its neighbours.
    """

    shortfall: float
    step: float
    by_power: FloatArray  # a value for each neighbour
    by_anemometer: FloatArray

    @property
    def size(self) -> float:
        return max(self.shortfall, self.step, key=abs)

    @property
    def anemometer(self) -> float:
        """The part of the size that the turbine's anemometer is to blame for. Both accounts must give it some."""
        step = max(self.step, self.shortfall / 2, key=abs)
        blame = np.array([np.median(self.by_power), np.median(self.by_anemometer)]) / (step or np.inf)
        return float(blame.clip(max=1).mean()) if (blame > _SOME).all() else 0.0

    @property
    def contradicted(self) -> bool:
        return self.anemometer > _MOST

    @property
    def confirmed(self) -> bool:
        """Tell whether the loss shows against some neighbour's power. Their own losses may hide it from the others."""
        return not self.contradicted and bool(self.by_power.min() < _MOST * self.size)


@dataclass(frozen=True)
class NeighbourComparison:
    """Energy by day [MWh], over the running periods in which both the anemometer and some neighbour can say."""

    days: pd.DataFrame

    @classmethod
    def of(cls, rows: pd.DataFrame, estimate: NeighbourEstimate, use: BoolArray, model: PowerCurveModel) -> Self:
        """`rows` has `time`, `hours`, `wind_speed`, `power`, and the `expected` power by its own anemometer."""
        speeds = np.arange(0, 40, 0.1)
        curve = np.maximum.accumulate(model.curve(speeds))
        speed = rows["wind_speed"].to_numpy()
        columns = {"expected": rows["expected"], "actual": rows["power"], "neighbours": estimate.power}
        columns |= {f"trial_{i}": np.interp(speed / error, speeds, curve) for i, error in enumerate(_TRIAL_ERRORS)}
        stand_in = estimate.power  # for a neighbour that is silent: the others, or else the power of all
        for kind, votes in (("power", estimate.by_power), ("anemometer", estimate.by_anemometer)):
            stand_in = np.where(np.isfinite(votes).any(axis=0), weighted_mean(votes), stand_in)
            heard = [vote for vote in votes if np.isfinite(vote).any()] or [stand_in]
            columns |= {f"{kind}_{i}": np.where(np.isnan(vote), stand_in, vote) for i, vote in enumerate(heard)}
        energy = pd.DataFrame(columns).mul(rows["hours"] / 1000, axis=0)[use].dropna()
        return cls(energy.groupby(rows["time"].dt.floor("D").rename("date")).sum())

    def during(self, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
        return self.days[(self.days.index >= start) & (self.days.index < end)]

    def verdict(self, start: pd.Timestamp, end: pd.Timestamp, expected_mwh: float = 0) -> Verdict | None:
        """Return None if the neighbours saw too little of the energy that was expected in this time."""
        sums = self.during(start, end).sum()
        if sums.filter(like="power_").empty or sums["expected"] <= _LEAST_COVER * expected_mwh:
            return None
        weekly = self.days[["actual", "expected"]].rolling("7D", center=True).sum()
        healthy = (weekly["actual"] - weekly["expected"]).abs() < _LEAST_ERROR * weekly["expected"]
        beside = pd.concat([self.during(start - _AROUND, start), self.during(end, end + _AROUND)])
        around = beside[healthy[beside.index]].sum()
        shares = 1 - sums / sums["expected"]
        # The less energy those weeks had, the less they count.
        steps = shares - (around["expected"] - around) / (
            around["expected"] + _PRIOR_DAYS * self.days["expected"].mean()
        )
        votes = (steps.filter(like=kind).to_numpy(float) for kind in ("power_", "anemometer_"))
        return Verdict(float(shares["actual"]), float(steps["actual"]), *votes)

    def event(self, start: pd.Timestamp, end: pd.Timestamp, share: float) -> SensorEvent:
        """Return the error of wind speed that puts the expected energy too high by this share."""
        sums = self.during(start, end).sum()
        trials = sums.filter(like="trial_").to_numpy(float)
        losses = 1 - trials / trials[_TRIAL_ERRORS.index(1)]
        return SensorEvent("anemometer", start, end, float(100 * (np.interp(share, losses, _TRIAL_ERRORS) - 1)))

    def anemometer_events(self, model: PowerCurveModel) -> list[SensorEvent]:
        """Find the steps of the anemometer; a drift shows as several."""
        days = self.days[self.days["expected"] > 0]
        if days.empty or days.filter(like="power_").empty:
            return []
        weight = np.minimum(days["expected"].to_numpy() / (_USUAL_DAY * model.turbine_.rated_power), 1.5)
        estimates = days["actual"], days.filter(like="anemometer_").median(axis=1)
        shares = np.column_stack([1 - each / days["expected"] for each in estimates]).clip(-1, 1)
        events = []
        for first, stop in level_segments(shares / _DAILY_SCATTER, weight, _PENALTY):
            start, end = days.index[first], days.index[stop - 1] + _DAY
            chance = _BEYOND_CHANCE * _DAILY_SCATTER[1] / np.sqrt(weight[first:stop].sum())
            verdict = self.verdict(start, end)
            if (
                not verdict
                or abs(verdict.shortfall) < _LEAST_ERROR / 2
                or abs(verdict.size) < max(_LEAST_ERROR, chance)
            ):
                continue
            part = verdict.anemometer * verdict.size
            if min(abs(part), abs(verdict.size - part)) >= max(_TWO_FAULTS, chance):
                events.append(self.event(start, end, part))
            elif verdict.contradicted:
                events.append(self.event(start, end, verdict.size))
        return _joined([event for event in events if abs(event.size) >= _LEAST_PERCENT])


def _joined(events: list[SensorEvent]) -> list[SensorEvent]:
    """One error costs more on calm days than on windy ones, which cuts it into spells of much the same size."""
    joined = events[:1]
    for event in events[1:]:
        last = joined[-1]
        if event.start - last.end <= 3 * _DAY and abs(event.size / last.size - 1) < _SAME_SIZE:
            days = [(each.end - each.start) / _DAY for each in (last, event)]
            joined[-1] = replace(last, end=event.end, size=float(np.average([last.size, event.size], weights=days)))
        else:
            joined.append(event)
    return joined
