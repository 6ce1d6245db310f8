"""Find the stops and limits that follow a rule which the config does not declare: bat stops, quiet modes, sectors.

They are booked as before. The rule only gathers them into one finding, with the schedule that would declare them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from annpc.analysis.losses.calendar import runs_of
from annpc.analysis.losses.periods import PeriodLosses
from annpc.analysis.losses.rule_search import BinnedSignal, best_ranges, within_ranges
from annpc.analysis.losses.states import RUNNING, STOPPED
from annpc.scada.logs.categories import WITHOUT_CAUSE
from annpc.scada.logs.meaning import CURTAILMENT, STOP
from annpc.scada.time.epoch import epoch_seconds
from annpc.schema import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class RuleLimits:
    """What it takes for stops or limits to follow a rule."""

    #: Separate spells, and separate days. Fewer may share their hours or their wind by chance.
    min_spells: int = 6
    min_days: int = 4
    #: Of the time within the rule. A controller goes by its own running means, so it keeps to no range exactly.
    min_held_share: float = 0.75
    #: Of a spell's time. One that lies less within the rule is a fault, which does not end where the rule does.
    min_share_of_spell: float = 0.5
    #: Hours. A longer spell counts for no more in the search, so that one long fault does not lead it.
    max_spell_hours: float = 6
    #: Of the held time that is searched. Among many stops at random, some small range always holds a few.
    min_share_of_all: float = 0.15
    #: Searches, each among the spells that the earlier ones left. A turbine may have several rules.
    searches: int = 3
    #: The quantile of the limited power, and a share of rated on top. Only more power shows that no limit held.
    limit_quantile: float = 0.9
    limit_margin: float = 0.04


LIMITS = RuleLimits()

#: For each signal that a schedule can name: where its first bin starts, a bin's width, and the number of bins.
_BINS = {
    "hours": (0, 0.5, 48),
    "wind_direction": (0, 5, 72),
    "wind_speed": (0, 0.5, 80),
    "temperature": (-40, 1, 90),
    "months": (1, 1, 12),
}
_CIRCULAR = ("hours", "wind_direction", "months")
#: A rule may have begun or ended within the data. So the search has the day too, which a schedule has no key for.
_DAY = "day"
_MAX_DAY_BINS = 120


@dataclass(frozen=True)
class UndeclaredSchedule:
    """A rule that one turbine keeps to. A fleet's folder stores these fields by name."""

    #: A stop or a curtailment.
    cause: str
    #: The keys of a schedule, as a config has them.
    conditions: dict[str, list[Any]]
    #: The share of the time within the rule for which the turbine was held back.
    held_share: float
    #: The start and end of each of its spells, in seconds since 1970.
    spells: list[list[float]]

    def covers(self, time: pd.Series) -> BoolArray:
        """Mark the times that lie within its spells."""
        return np.searchsorted(np.ravel(self.spells), epoch_seconds(time), side="right") % 2 == 1


def undeclared_schedules(losses: PeriodLosses) -> list[UndeclaredSchedule]:
    state, scada = losses.periods["state"], losses.scada
    is_running = (state == RUNNING).to_numpy() & ~scada.standing
    is_stopped = (state == STOPPED).to_numpy() & ~_has_logged_cause(losses)
    found = _rules_of(losses, STOP, is_stopped, is_running)

    is_limited = losses.is_undeclared_curtailment.to_numpy()
    if is_limited.any():
        limit = np.quantile(scada.power[is_limited], LIMITS.limit_quantile)
        passes_limit = scada.power > limit + LIMITS.limit_margin * scada.turbine.rated_power
        found += _rules_of(losses, CURTAILMENT, is_limited, is_running & passes_limit)
    return found


def _has_logged_cause(losses: PeriodLosses) -> BoolArray:
    spells = losses.logged.spells
    with_cause = spells[(spells["kind"] == STOP) & ~spells["category"].isin(WITHOUT_CAUSE)]
    return losses.scada.calendar.share_within(with_cause["start"].to_numpy(), with_cause["end"].to_numpy()) > 0


def _rules_of(losses: PeriodLosses, cause: str, is_held: BoolArray, is_free: BoolArray) -> list[UndeclaredSchedule]:
    """Only the periods that are either held or free say anything, so the search has no others."""
    counted = np.flatnonzero(is_held | is_free)
    spell = runs_of(is_held)[counted]
    is_held, is_free = is_held[counted], is_free[counted]
    if len(np.unique(spell[is_held])) < LIMITS.min_spells or not is_free.any():
        return []
    signals = _binned_signals(losses, counted)
    dates = losses.scada.options.clock.dates(losses.periods["time"].iloc[counted])
    hours = losses.periods["hours"].to_numpy()[counted]
    spell_hours = np.bincount(spell, hours)[spell]
    weight = hours * np.minimum(LIMITS.max_spell_hours / spell_hours, 1)

    found = []
    for _ in range(LIMITS.searches):
        if len(np.unique(spell[is_held])) < LIMITS.min_spells:
            break
        ranges = best_ranges(signals, weight * is_held, hours * is_free)
        inside = within_ranges(signals, ranges)
        follows = is_held & (np.bincount(spell, hours * inside)[spell] >= LIMITS.min_share_of_spell * spell_hours)
        held_hours = hours[follows & inside].sum()
        held_share = held_hours / max(held_hours + hours[is_free & inside].sum(), hours.min())
        recurs = len(np.unique(spell[follows])) >= LIMITS.min_spells and dates[follows].nunique() >= LIMITS.min_days
        stands_out = weight[follows].sum() >= LIMITS.min_share_of_all * weight[is_held].sum()
        if recurs and stands_out and held_share >= LIMITS.min_held_share and _is_a_schedule(ranges):
            spells = _starts_and_ends(losses.scada.calendar.edges, counted[follows], spell[follows])
            found.append(UndeclaredSchedule(cause, _conditions(ranges), float(held_share), spells))
        is_held = is_held & ~np.isin(spell, spell[is_held & inside])
    return found


def _is_a_schedule(ranges: Mapping[str, range]) -> bool:
    """A range of wind alone is the turbine's cut-in or cut-out, or a lasting limit. One of temperature may be ice."""
    is_seasonal = "months" in ranges and "wind_speed" in ranges and _DAY not in ranges
    return "hours" in ranges or "wind_direction" in ranges or is_seasonal


def _binned_signals(losses: PeriodLosses, counted: IntArray) -> dict[str, BinnedSignal]:
    table = losses.scada.table.iloc[counted]
    clock = losses.scada.options.clock.local(table["time"]).dt
    values = {"hours": clock.hour + clock.minute / 60, "months": clock.month}
    values |= {name: table[name] for name in ("wind_speed", "temperature") if name in table}
    if "wind_direction" in table:
        values["wind_direction"] = table["wind_direction"] % 360

    signals = {}
    for name, (first, width, count) in _BINS.items():
        if name in values:
            bins = ((values[name] - first) // width).clip(0, count - 1).fillna(count)
            signals[name] = BinnedSignal(bins.to_numpy(int), count, name in _CIRCULAR)
    day = (table["time"] - table["time"].iloc[0]).dt.days.to_numpy()
    day_bins = day // (day[-1] // _MAX_DAY_BINS + 1)
    return signals | {_DAY: BinnedSignal(day_bins, int(day_bins[-1]) + 1)}


def _conditions(ranges: Mapping[str, range]) -> dict[str, list[Any]]:
    """Write the ranges as a schedule's keys. An end that no data shows is open."""
    conditions: dict[str, list[Any]] = {}
    for name, (first, width, count) in _BINS.items():
        if name not in ranges:
            continue
        bins = ranges[name]
        low, high = first + width * bins.start, first + width * bins.stop
        if name == "months":
            conditions[name] = [number % count + 1 for number in bins]
        elif name == "hours":
            conditions[name] = [f"{int(hour % 24):02}:{int(60 * (hour % 1)):02}" for hour in (low, high)]
        elif name == "wind_direction":
            conditions[name] = [low, high % 360]
        else:
            conditions[name] = [low if bins.start else None, high if bins.stop < count else None]
    return conditions


def _starts_and_ends(edges: FloatArray, periods: IntArray, spell: IntArray) -> list[list[float]]:
    by_spell = pd.Series(periods).groupby(spell)
    return np.column_stack([edges[by_spell.min()], edges[by_spell.max() + 1]]).tolist()
