"""From a chart's alarms to lasting losses: which are the turbine's, and what they cost."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from annpc.analysis.control_chart import ALLOWANCE, Episode
from annpc.analysis.losses.daily import DailyLosses
from annpc.site.anemometer import NeighbourComparison
from annpc.site.sensor_events import as_table

_DAY = pd.Timedelta(days=1)
_LEAST_LOSS = 0.0175  # healthy turbines stray from their neighbours by this for weeks
_LEAST_DERATE = 0.0075
_BRIEF, _GLARING = pd.Timedelta(days=2), 0.2  # and by anything short of this for a day or two
_MORE_THAN_WEATHER = pd.Timedelta(days=6)  # a briefer alarm that the neighbours contradict is nobody's fault


class Event(NamedTuple):
    start: pd.Timestamp
    end: pd.Timestamp  # its last day
    detected: pd.Timestamp
    ongoing: bool
    size_percent: float
    lost_mwh: float
    confirmed: bool


def judge(account: DailyLosses, episodes: list[Episode]) -> tuple[DailyLosses, list[Event]]:
    """Return the events, and the account with those alarms booked as sensor events which the neighbours contradict.

    The chart says when. The cost is what the books hold for those days, so that the two agree.
    """
    days, events = account.daily.index, []
    for episode in episodes:
        start, end, detected = days[[episode.start, episode.end, episode.detected]]
        booked = account.daily[start:end].sum()
        lost, expected = booked["unexplained_mwh"], booked["running_expected_mwh"]
        least = (_GLARING if end - start < _BRIEF else _LEAST_LOSS) if account.comparison else ALLOWANCE
        # Another turbine's model may expect less than this one's healthy level, so its books cannot rule a loss out.
        if lost <= least * expected and not account.borrowed:
            continue
        comparison = account.comparison
        verdict = comparison.verdict(start, end + _DAY, expected) if comparison else None
        if not (comparison and verdict and verdict.contradicted):
            confirmed = verdict.confirmed if verdict else bool(booked["own_expected_mwh"] < expected / 2)
            events.append(Event(start, end, detected, episode.ongoing, 100 * lost / expected, lost, confirmed))
        elif end - start >= _MORE_THAN_WEATHER:
            account = _blamed_on_the_anemometer(account, comparison, start, end + _DAY, verdict.size)
    return account, _with_derates(account, events)


def _blamed_on_the_anemometer(
    account: DailyLosses, comparison: NeighbourComparison, start: pd.Timestamp, end: pd.Timestamp, share: float
) -> DailyLosses:
    """The neighbours' estimate takes the place of the turbine's own, where it has not done so already."""
    daily, sums = account.daily.copy(), comparison.during(start, end)
    known = account.sensor_events.query("sensor == 'anemometer'")
    for spell in known.itertuples():
        sums = sums[(sums.index < spell.start) | (sums.index >= spell.end)]
    if sums.empty:
        return account
    for column in ("expected_mwh", "lost_mwh", "unexplained_mwh", "running_expected_mwh"):
        daily.loc[sums.index, column] += sums["neighbours"] - sums["expected"]
    added = as_table([comparison.event(sums.index[0], sums.index[-1] + _DAY, share)])
    events = pd.concat([account.sensor_events, added]) if len(account.sensor_events) else added
    return replace(account, daily=daily, sensor_events=events.sort_values("start", ignore_index=True))


def _with_derates(account: DailyLosses, events: list[Event]) -> list[Event]:
    """A derate takes in the alarms that overlap it, and costs its curtailment too."""
    for start, end, detected, ongoing, confirmed in account.derates.itertuples(index=False):
        derate = Event(start, end, detected, ongoing, 0, 0, confirmed)
        parts = [derate, *(event for event in events if event.start <= end and event.end >= start)]
        own = _cost(account.daily[start:end].sum())
        start, end = min(part.start for part in parts), max(part.end for part in parts)
        booked = account.daily[start:end].sum()
        lost = _cost(booked)
        # Else it is a trifle, or only how a longer loss looks in strong wind.
        if own > max(lost / 2, _LEAST_DERATE * booked["expected_mwh"]):
            ongoing, confirmed = any(part.ongoing for part in parts), any(part.confirmed for part in parts)
            size = 100 * lost / (booked["expected_mwh"] - booked["stops_mwh"])
            whole = Event(start, end, min(part.detected for part in parts), ongoing, size, lost, confirmed)
            events = [*(event for event in events if event not in parts), whole]
    return sorted(events)


def _cost(booked: pd.Series) -> float:
    return float(booked["curtailment_mwh"] + max(booked["unexplained_mwh"], 0))
