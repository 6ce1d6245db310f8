"""What to look at first: the few costliest losses that stand out of the noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from annpc.analysis.losses.daily import DailyLosses
from annpc.analysis.monitoring import Monitoring, SiteSummary
from annpc.analysis.waterfall import potential

Kind = Literal["stop", "curtailment", "icing", "derate", "underperformance"]
MOST_FINDINGS = 5
MIN_FINDING_SHARE = 0.002  # of a turbine's potential in the period; less is not worth a visit
_DAY = pd.Timedelta(days=1)
# Turbines share a cause if they stop and start within two hours of one another, or a fifth of a longer spell.
_TOGETHER, _TOGETHER_SHARE = pd.Timedelta(hours=2), 0.2
_ONE_TRIP = pd.Timedelta(minutes=20)  # or if they stop within this, however long each then stands
_BLIP = 0.02  # of the costliest spell beside it; less would only blur the dates


@dataclass(frozen=True)
class Finding:
    kind: Kind
    turbines: tuple[str, ...]
    start: pd.Timestamp
    end: pd.Timestamp  # not included
    lost_mwh: float
    hours: float = 0.0  # of all its turbines
    spells: int = 1
    reason: str = ""  # the log's
    sources: frozenset[str] = frozenset()  # what a stop's energy was estimated from
    size_percent: float = 0.0
    noise_mwh: float = 0.0
    confirmed: bool = False
    ongoing: bool = False
    in_frost: bool = False  # when its costliest spell began
    gale: float = 0.0  # the wind at that time [m/s], if it was one
    vane_shift: float = 0.0  # [°], if there was one at the time


def findings(result: Monitoring, overview: SiteSummary) -> list[Finding]:
    """No MWh is in two of them."""
    found: list[Finding] = []
    least = {}
    for name, account in overview.losses.items():
        lasting = list(_lasting(name, account, result.events[result.events["turbine_id"] == name]))
        least[name] = max(MIN_FINDING_SHARE * potential(account.daily.sum()), _noise_of_a_day(account))
        derates = [each for each in lasting if each.kind == "derate"]
        spells = [*_spells(name, account, derates), *_icing(name, account, derates)]
        found += [each for each in lasting if each.lost_mwh > each.noise_mwh]
        found += [each for each in spells if each.lost_mwh > _noise_of_a_day(account)]
    worth_it = [each for each in _merged(found) if each.lost_mwh > max(least[name] for name in each.turbines)]
    return sorted(worth_it, key=lambda each: -each.lost_mwh)[:MOST_FINDINGS]


def _noise_of_a_day(account: DailyLosses) -> float:
    usual = account.noise.usual_power * account.rated_power * 24 / 1000
    return account.noise.of_sum(np.array([usual]), account.rated_power)


def _lasting(name: str, account: DailyLosses, events: pd.DataFrame) -> Iterator[Finding]:
    vanes = account.sensor_events[account.sensor_events["sensor"] == "vane"]
    for event in events.itertuples():
        days, end = account.daily[event.start : event.end], event.end + _DAY
        takes_in_curtailment = event.lost_mwh > days["unexplained_mwh"].sum() + 1e-6
        shifts = vanes["size"][(vanes["start"] < end) & (vanes["end"] > event.start)]
        yield Finding(
            "derate" if takes_in_curtailment else "underperformance",
            (name,),
            event.start,
            end,
            event.lost_mwh,
            size_percent=event.size_percent,
            noise_mwh=account.noise.of_sum(days["running_expected_mwh"].to_numpy(), account.rated_power),
            confirmed=event.confirmed,
            ongoing=event.ongoing,
            vane_shift=max(shifts, key=abs, default=0.0),
        )


def _spells(name: str, account: DailyLosses, derates: list[Finding]) -> Iterator[Finding]:
    """Spells of one logged reason are one finding. So are those with no reason that lie under a day apart."""
    spells = account.stops.fillna({"reason": ""})
    for derate in derates:
        spells = spells[(spells["cause"] == "stop") | (spells["end"] <= derate.start) | (spells["start"] >= derate.end)]
    for (_, reason), alike in spells.groupby(["cause", "reason"]):
        apart = (alike["start"] - alike["end"].cummax().shift() > _DAY) & (not reason)
        costly = alike["lost_mwh"].groupby(apart.cumsum()).transform("sum") > _noise_of_a_day(account)
        for _, own in alike[costly].groupby(apart.cumsum()):
            yield _of_spells(name, account, own if reason else own[own["lost_mwh"] >= _BLIP * own["lost_mwh"].max()])


def _of_spells(name: str, account: DailyLosses, spells: pd.DataFrame) -> Finding:
    costliest, plot_data, end = spells.loc[spells["lost_mwh"].idxmax()], account.plot_data, spells["end"].max()
    return Finding(
        costliest["cause"],
        (name,),
        spells["start"].min(),
        end,
        spells["lost_mwh"].sum(),
        hours=spells["hours"].sum(),
        spells=len(spells),
        reason=costliest["reason"],
        sources=frozenset(source for text in spells["estimated_from"] for source in text.split(", ")),
        ongoing=end.timestamp() >= account.span[1],
        in_frost=bool(plot_data and f"{costliest['start']:%Y-%m-%d}" in (plot_data.frost or ())),
        gale=plot_data.gale_at(costliest["start"]) if plot_data else 0.0,
    )


def _icing(name: str, account: DailyLosses, derates: list[Finding]) -> Iterator[Finding]:
    """In the cold, a derate looks like ice."""
    iced = account.daily[account.daily["iced_hours"] > 0]
    for derate in derates:
        iced = iced[(iced.index < derate.start) | (iced.index >= derate.end)]
    for _, days in iced.groupby((iced.index.to_series().diff() > 2 * _DAY).cumsum()):
        yield Finding("icing", (name,), days.index[0], days.index[-1] + _DAY, *days[["icing_mwh", "iced_hours"]].sum())


def _merged(found: list[Finding]) -> list[Finding]:
    """Join what befell several turbines at once, as a grid outage or a frost does."""
    merged: list[Finding] = []
    for each in sorted(found, key=lambda finding: finding.start):
        place = next((place for place, other in enumerate(merged) if _at_once(other, each)), None)
        if place is None:
            merged.append(each)
            continue
        first = merged[place]
        merged[place] = replace(
            first,
            turbines=tuple(sorted(first.turbines + each.turbines)),
            end=max(first.end, each.end),
            lost_mwh=first.lost_mwh + each.lost_mwh,
            hours=first.hours + each.hours,
            spells=first.spells + each.spells,
            sources=first.sources | each.sources,
            ongoing=first.ongoing or each.ongoing,
            gale=max(first.gale, each.gale),
        )
    return merged


def _at_once(first: Finding, later: Finding) -> bool:
    if (first.kind, first.reason) != (later.kind, later.reason) or later.turbines[0] in first.turbines:
        return False
    if first.kind == "icing":
        return later.start < first.end
    apart = max(later.start - first.start, abs(later.end - first.end))
    side_by_side = apart <= max(_TOGETHER, _TOGETHER_SHARE * (first.end - first.start))
    together = later.start < first.end and (side_by_side or later.start - first.start <= _ONE_TRIP)
    return first.kind in ("stop", "curtailment") and together
