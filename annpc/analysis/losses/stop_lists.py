"""Two tables from a turbine's losses by period: its stops and curtailments, and the gaps in its data.

A row of either is a spell: one unbroken stretch of time. Both are built in the same way. First comes a table of pieces,
each the part of one spell that lies in one period, with these columns:

    spell       the number of its spell
    start, end  in seconds since 1970
    hours       the time that counts for the spell
    energy      its lost or unmetered energy [MWh]; NaN if there is no estimate
    source      what the period's potential was estimated from

The pieces are then summed by spell.
"""

import numpy as np
import pandas as pd

from annpc.analysis.losses.calendar import HOUR, runs_of
from annpc.analysis.losses.periods import PeriodLosses
from annpc.analysis.losses.potential import NOTHING, SOURCES
from annpc.analysis.losses.states import CURTAILED, EXCLUDED, STOPPED
from annpc.scada.logs.categories import UNKNOWN
from annpc.scada.logs.meaning import CURTAILMENT, STOP
from annpc.scada.time.epoch import as_time

STOP_COLUMNS = ["start", "end", "hours", "lost_mwh", "cause", "reason", "estimated_from", "category"]
GAP_COLUMNS = ["start", "end", "hours", "unknown_mwh", "reason", "estimated_from"]


def stops_of(losses: PeriodLosses) -> pd.DataFrame:
    """Return each stop and curtailment, in order of start: those of the log, and those that only the signals show.

    Their energy adds up to the turbine's losses to stops and curtailment.
    """
    logged = _logged_spells(losses)
    inferred = _inferred_spells(losses)
    # An empty table is kept out of the join, where it would change the columns' types.
    tables = [table for table in (logged, inferred) if len(table)]
    spells = pd.concat(tables) if tables else inferred
    return spells.sort_values("start", kind="stable", ignore_index=True)[STOP_COLUMNS]


def gaps_of(losses: PeriodLosses) -> pd.DataFrame:
    """Return each stretch of unknown time, with what the data lacks there and the energy that was not metered."""
    periods = losses.periods
    no_row = losses.scada.calendar.row < 0
    no_power = np.isnan(losses.scada.power)
    no_wind = np.isnan(losses.scada.speed)
    reason = np.select(
        [no_row, no_power & no_wind, no_power],
        ["no row", "no usable power or wind speed", "no usable power"],
        default="no usable wind speed",
    )
    is_unknown = ((periods["known_share"] < 1) & (periods["state"] != EXCLUDED)).to_numpy()

    pieces = _whole_periods(losses).assign(
        spell=runs_of(np.where(is_unknown, reason, "")),
        hours=periods["hours"] * (1 - periods["known_share"]),
        energy=periods["unmetered"],
        reason=reason,
    )
    pieces = pieces[is_unknown]
    gaps = _sum_by_spell(pieces, energy_column="unknown_mwh")
    gaps = gaps.assign(reason=pieces.groupby("spell")["reason"].first())
    return gaps.reset_index(drop=True)[GAP_COLUMNS]


def _whole_periods(losses: PeriodLosses) -> pd.DataFrame:
    """Return the `start`, `end`, lost `energy` and `source` of every period."""
    edges = losses.scada.calendar.edges
    periods = losses.periods
    lost_mwh = periods["lost"].where(periods["source"] != NOTHING)
    return pd.DataFrame({"start": edges[:-1], "end": edges[1:], "energy": lost_mwh, "source": periods["source"]})


def _inferred_spells(losses: PeriodLosses) -> pd.DataFrame:
    """Return the runs of stopped or curtailed periods that are not in the log. They have no reason."""
    periods = losses.periods
    is_stopped = (periods["state"] == STOPPED) & (losses.logged.stop == 0)
    is_curtailed = losses.is_undeclared_curtailment
    cause_code = np.select([is_stopped, is_curtailed], [1, 2], default=0)

    pieces = _whole_periods(losses).assign(
        spell=runs_of(cause_code),
        hours=periods["hours"] * periods["stopped_share"].where(is_stopped, 1),
        is_stopped=is_stopped,
    )
    pieces = pieces[is_stopped | is_curtailed]
    cause = pieces.groupby("spell")["is_stopped"].first().map({True: STOP, False: CURTAILMENT})
    spells = _sum_by_spell(pieces, energy_column="lost_mwh").assign(cause=cause, reason="", category=UNKNOWN)
    return spells[spells["hours"] > 0]


def _logged_spells(losses: PeriodLosses) -> pd.DataFrame:
    """Return the log's stops and curtailments, timed to the second, with the energy that each lost."""
    spells = _sum_by_spell(_logged_pieces(losses), energy_column="lost_mwh")
    logged = losses.logged.spells.reindex(spells.index)
    return spells.assign(cause=logged["kind"], reason=logged["reason"], category=logged["category"])


def _logged_pieces(losses: PeriodLosses) -> pd.DataFrame:
    """Return the pieces of the logged spells, outside excluded time.

    A stopped period's loss is shared among the stops in it, in proportion to their time, and a curtailed period's among
    its curtailments. In a period of any other state, such as unknown, the piece has no estimate of its energy.
    """
    period_states = losses.periods["state"].to_numpy()
    pieces = losses.logged.split_by_period(losses.scada.calendar)
    pieces = pieces[period_states[pieces["period"]] != EXCLUDED]

    # Each of these has a value, or a row, for each piece.
    position = pieces["period"].to_numpy()
    seconds = pieces["seconds"].to_numpy()
    state = period_states[position]
    period = _whole_periods(losses).iloc[position]
    spell = losses.logged.spells.loc[pieces["spell"]]

    matches_state = state == np.where(spell["kind"] == STOP, STOPPED, CURTAILED)
    matching_seconds = seconds * matches_state
    period_total = np.bincount(position, weights=matching_seconds, minlength=len(period_states))[position]
    lost_mwh = period["energy"].to_numpy() * matching_seconds / np.where(period_total > 0, period_total, 1)
    has_no_estimate = (state != STOPPED) & (state != CURTAILED) & (seconds > 0)

    return pieces.assign(
        start=np.maximum(spell["start"].to_numpy(), period["start"].to_numpy()),
        end=np.minimum(spell["end"].to_numpy(), period["end"].to_numpy()),
        hours=seconds / HOUR,
        energy=np.where(has_no_estimate, np.nan, lost_mwh),
        source=np.where(has_no_estimate, NOTHING, period["source"].to_numpy()),
    )


def _sum_by_spell(pieces: pd.DataFrame, energy_column: str) -> pd.DataFrame:
    """Return a row for each spell, indexed by its number. Its energy is NaN if none of its pieces has an estimate."""
    by_spell = pieces.groupby("spell")
    starts = by_spell["start"].min()
    columns = {
        "start": as_time(starts.to_numpy()),
        "end": as_time(by_spell["end"].max().to_numpy()),
        "hours": by_spell["hours"].sum(),
        energy_column: by_spell["energy"].sum(min_count=1),
        "estimated_from": _list_sources(pieces, starts.index),
    }
    return pd.DataFrame(columns, index=starts.index)


def _list_sources(pieces: pd.DataFrame, spell_numbers: pd.Index) -> pd.Series:
    """Return the sources of each spell's pieces as text, such as "own anemometer, neighbours"."""
    spell = pieces["spell"].to_numpy()
    spells_by_source = {source: set(spell[np.asarray(pieces["source"] == source)]) for source in SOURCES}
    texts = []
    for number in spell_numbers:
        texts.append(", ".join(source for source in SOURCES if number in spells_by_source[source]))
    return pd.Series(texts, index=spell_numbers, dtype=object)
