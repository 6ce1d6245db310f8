"""Lists from a ledger: each stop and curtailment, and each stretch that cannot be judged."""

import numpy as np
import pandas as pd

from annpc.analysis.losses.calendar import HOUR, as_time
from annpc.analysis.losses.periods import PeriodLosses
from annpc.analysis.losses.potential import NOTHING, SOURCES
from annpc.analysis.losses.states import CURTAILED, EXCLUDED, STOPPED, runs_of
from annpc.scada.logs.meaning import CURTAILMENT, STOP

STOP_COLUMNS = ["start", "end", "hours", "lost_mwh", "cause", "reason", "estimated_from"]
GAP_COLUMNS = ["start", "end", "hours", "unknown_mwh", "reason", "estimated_from"]


def stops_of(ledger: PeriodLosses) -> pd.DataFrame:
    """Return the logged spells, to the second, and those that only the signals show. They add up to the books."""
    parts = [part for part in (_logged(ledger), _inferred(ledger)) if len(part)] or [_inferred(ledger)]
    return pd.concat(parts).sort_values("start", kind="stable", ignore_index=True)[STOP_COLUMNS]


def gaps_of(ledger: PeriodLosses) -> pd.DataFrame:
    periods, scada = ledger.periods, ledger.scada
    no_power, no_wind = np.isnan(scada.power), np.isnan(scada.speed)
    lacks = [scada.calendar.row < 0, no_power & no_wind, no_power]
    reason = np.select(lacks, ["no row", "no usable power or wind speed", "no usable power"], "no usable wind speed")
    unknown = ((periods["known"] < 1) & (periods["state"] != EXCLUDED)).to_numpy()
    pieces = _whole_periods(ledger).assign(
        spell=runs_of(np.where(unknown, reason, "")),
        hours=periods["hours"] * (1 - periods["known"]),
        energy=periods["unknown"],
        reason=reason,
    )[unknown]
    gaps = _summed(pieces).rename(columns={"energy": "unknown_mwh"})
    return gaps.assign(reason=pieces.groupby("spell")["reason"].first()).reset_index(drop=True)[GAP_COLUMNS]


def _whole_periods(ledger: PeriodLosses) -> pd.DataFrame:
    edges, periods = ledger.scada.calendar.edges, ledger.periods
    lost = (periods["expected"] - periods["actual"]).where(periods["source"] != NOTHING)
    return pd.DataFrame({"start": edges[:-1], "end": edges[1:], "energy": lost, "source": periods["source"]})


def _inferred(ledger: PeriodLosses) -> pd.DataFrame:
    periods, logged = ledger.periods, ledger.logged
    stopped = (periods["state"] == STOPPED) & (logged.stop == 0)
    curtailed = (periods["state"] == CURTAILED) & (logged.curtailment <= 0)
    pieces = _whole_periods(ledger).assign(
        spell=runs_of((stopped + 2 * curtailed).to_numpy()),
        hours=periods["hours"] * periods["down"].where(stopped, 1),
        stopped=stopped,
    )[stopped | curtailed]
    cause = pieces.groupby("spell")["stopped"].first().map({True: STOP, False: CURTAILMENT})
    spells = _summed(pieces).rename(columns={"energy": "lost_mwh"}).assign(cause=cause, reason="")
    return spells[spells["hours"] > 0]


def _logged(ledger: PeriodLosses) -> pd.DataFrame:
    """A period's loss goes to the events of its own state, by the time that each had of it."""
    spells, pieces = ledger.logged.spells, ledger.logged.pieces(ledger.scada.calendar)
    pieces = pieces[ledger.periods["state"].to_numpy()[pieces["period"]] != EXCLUDED]
    period, spell = pieces["period"].to_numpy(), spells.loc[pieces["spell"]]
    whole, state = _whole_periods(ledger).iloc[period], ledger.periods["state"].to_numpy()[period]
    claim = pieces["seconds"].to_numpy() * (state == np.where(spell["kind"] == STOP, STOPPED, CURTAILED))
    claimed = np.bincount(period, claim, len(ledger.periods))[period]
    unpriced = (state != STOPPED) & (state != CURTAILED) & (pieces["seconds"].to_numpy() > 0)
    pieces = pieces.assign(
        start=np.maximum(spell["start"].to_numpy(), whole["start"].to_numpy()),
        end=np.minimum(spell["end"].to_numpy(), whole["end"].to_numpy()),
        hours=pieces["seconds"] / HOUR,
        energy=np.where(unpriced, np.nan, whole["energy"].to_numpy() * claim / np.where(claimed > 0, claimed, 1)),
        source=np.where(unpriced, NOTHING, whole["source"].to_numpy()),
    )
    summed = _summed(pieces).rename(columns={"energy": "lost_mwh"})
    return summed.assign(cause=spells["kind"].reindex(summed.index), reason=spells["reason"].reindex(summed.index))


def _summed(pieces: pd.DataFrame) -> pd.DataFrame:
    """Add up pieces by `spell`. One whose energy nothing allows an estimate of has NaN."""
    groups = pieces.groupby("spell")
    first, last = groups["start"].min(), groups["end"].max()
    used = pd.Series("", first.index, dtype=object)
    for source in SOURCES:
        used += (
            (pieces["source"] == source)
            .groupby(pieces["spell"])
            .any()
            .map({True: f", {source}", False: ""})
            .astype(object)
        )
    times = {"start": as_time(first.to_numpy()), "end": as_time(last.to_numpy())}
    sums = {"hours": groups["hours"].sum(), "energy": groups["energy"].sum(min_count=1)}
    return pd.DataFrame(times | sums | {"estimated_from": used.str[2:]}, first.index)
