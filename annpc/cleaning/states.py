"""Stops and curtailments that an export records itself, in a `state` column or a power set-point.

Vendors' state codes differ, so the meaning of each state is inferred from what the turbine mostly does in it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Rows
from annpc.errors import AnnpcError, quoted
from annpc.scada.logs.categories import ORDER, UNKNOWN
from annpc.scada.logs.meaning import CURTAILMENT, STOP, WIND
from annpc.schema import BoolArray, FloatArray


@dataclass(frozen=True)
class StateLimits:
    """Thresholds for inferring what a state means."""

    #: The turbine "mostly" does something in a state if it does so in more than this share of the state's rows.
    min_share: float = 0.6
    #: Rows. Fewer do not show what a state means.
    min_rows: int = 3
    #: m/s above cut-in. In more wind than this, a healthy turbine produces.
    windy_margin: float = 1.5
    #: Share of rated. A row underproduces if its shortfall exceeds this and one interquartile range.
    min_shortfall: float = 0.02
    #: m/s under cut-out. A state that mostly occurs in more wind than this is a storm stop.
    storm_margin: float = 4.0
    #: m/s under cut-out. A storm stop lasts while the wind falls, so its rows count as one down to here.
    restart_margin: float = 8.0


@dataclass(frozen=True)
class SetpointLimits:
    """Thresholds for deciding that a set-point limits the power."""

    #: Share of rated. Power this close to the set-point is at it, and a set-point this close to rated is no limit.
    tolerance: float = 0.03
    #: Shares of rated. Between these the turbine is at partial load, where its power follows the wind.
    min_partial_load: float = 0.05
    max_partial_load: float = 0.9
    #: If the power is at a changing set-point in more than this share of those rows, the set-point only follows the
    #: wind, as it does on some controllers.
    max_following_share: float = 0.6
    #: The usual power must exceed the set-point by so many interquartile ranges, and by at least this share of rated.
    #: Otherwise the wind would have given no more.
    min_shortfall_spreads: float = 0.5
    min_shortfall: float = 0.015
    #: Share of the rows with a set-point of zero. If the turbine produces in more, zero means that there is no limit.
    max_producing_at_zero: float = 0.2


STATE_LIMITS = StateLimits()
SETPOINT_LIMITS = SetpointLimits()
SETPOINT_REASON = "power set-point"


def status_events(rows: Rows, options: CleanOptions) -> pd.DataFrame:
    """Return each row's `kind` of event, as a log would have it, its `reason` and `category`. A normal row has no kind.

    Where a row has both an abnormal state and a limiting set-point, the state is given.
    """
    kinds = np.full(len(rows.speed), "", dtype=object)
    reasons = kinds.copy()
    at_setpoint = _limited_by_setpoint(rows)
    kinds[at_setpoint] = CURTAILMENT
    reasons[at_setpoint] = SETPOINT_REASON
    states = _read_states(rows, options)
    if states:
        for kind, mask in _rows_by_kind(rows, states, options).items():
            kinds[mask] = kind
            reasons[mask] = "state " + states.names[states.codes[mask]]
    categories = np.where(reasons == SETPOINT_REASON, ORDER, UNKNOWN)
    return pd.DataFrame({"kind": kinds, "reason": reasons, "category": categories}, dtype=object)


def stopped_by_state(rows: Rows, options: CleanOptions) -> BoolArray:
    """Mark the rows to which `status_events` gives a stop or a wait for the wind, without building its table."""
    states = _read_states(rows, options)
    if not states:
        return rows.empty_mask()
    by_kind = _rows_by_kind(rows, states, options)
    return by_kind[STOP] | by_kind[WIND]


def curtailed_by_status(rows: Rows, options: CleanOptions) -> BoolArray:
    """Mark the rows to which `status_events` gives a curtailment, without building its table."""
    at_setpoint = _limited_by_setpoint(rows)
    states = _read_states(rows, options)
    if not states:
        return at_setpoint
    by_kind = _rows_by_kind(rows, states, options)
    return by_kind[CURTAILMENT] | (at_setpoint & ~by_kind[STOP] & ~by_kind[WIND])


def _limited_by_setpoint(rows: Rows) -> BoolArray:
    """Mark the rows in which the power sits at the set-point, though the wind would give more."""
    if "power_setpoint" not in rows.data:
        return rows.empty_mask()
    setpoint = rows.column("power_setpoint") / rows.turbine.rated_power
    limits = SETPOINT_LIMITS
    is_a_limit = (setpoint > 0) & (setpoint < 1 - limits.tolerance)
    at_setpoint = is_a_limit & (np.abs(rows.power - setpoint) < limits.tolerance)
    partial_load = (rows.power > limits.min_partial_load) & (rows.power < limits.max_partial_load)
    partial_load &= np.isfinite(setpoint)
    if not at_setpoint.any() or not partial_load.any():
        return _held_at_zero(rows, setpoint)
    at_changing_setpoint = at_setpoint & (setpoint != np.roll(setpoint, 1))
    if at_changing_setpoint[partial_load].mean() > limits.max_following_share:
        return rows.empty_mask()
    usual = rows.usual_power(among=~at_setpoint)
    min_shortfall = np.maximum(limits.min_shortfall_spreads * usual.spread, limits.min_shortfall)
    return (at_setpoint & (usual.power > setpoint + min_shortfall)) | _held_at_zero(rows, setpoint)


def _held_at_zero(rows: Rows, setpoint: FloatArray) -> BoolArray:
    """Mark each spell in which the turbine stands under a set-point of zero, if it had wind at any time."""
    is_zero = setpoint == 0
    standing = rows.power < SETPOINT_LIMITS.tolerance
    if not is_zero.any() or 1 - standing[is_zero].mean() > SETPOINT_LIMITS.max_producing_at_zero:
        return rows.empty_mask()
    held = is_zero & standing
    spell = rows.run_numbers(held & np.roll(held, 1))
    windy = rows.speed > rows.turbine.speeds[0] + STATE_LIMITS.windy_margin
    return held & np.isin(spell, spell[held & windy])


class _States:
    """A state column as the distinct states' `names`, and for each row a code: its position in them, or -1 for none."""

    def __init__(self, column: pd.Series) -> None:
        text_codes, texts = pd.factorize(column.astype("string"))
        # A column of integers that has gaps is read as floats, so "7.0" is the state "7".
        name_codes, names = pd.factorize(texts.str.replace(r"\.0$", "", regex=True))
        self.names = names.to_numpy(object)
        self.known: BoolArray = text_codes >= 0
        self.codes = np.full(len(column), -1)
        self.codes[self.known] = name_codes[text_codes[self.known]]

    def rows_in(self, chosen_states: BoolArray) -> BoolArray:
        """Mark the rows that are in one of the chosen states."""
        return np.append(chosen_states, False)[self.codes]  # the code -1 picks the added False

    def mostly(self, condition: BoolArray, among: BoolArray | None = None) -> BoolArray:
        """Mark all rows of each state in which a condition mostly holds. Only the rows `among` these are counted."""
        counted = self.known if among is None else self.known & among
        row_counts = np.bincount(self.codes[counted], minlength=len(self.names))
        true_counts = np.bincount(self.codes[counted & condition], minlength=len(self.names))
        shares = true_counts / np.maximum(row_counts, 1)
        return self.rows_in((shares > STATE_LIMITS.min_share) & (row_counts >= STATE_LIMITS.min_rows))


def _read_states(rows: Rows, options: CleanOptions) -> _States | None:
    if "state" in rows.data:
        return _States(rows.data["state"])
    if options.normal_states:
        raise AnnpcError('clean.normal_states needs a state column. Name it with --column state="NAME".')
    return None


def _rows_by_kind(rows: Rows, states: _States, options: CleanOptions) -> dict[str, BoolArray]:
    """Divide the rows with an abnormal state into waits for the wind, curtailments and stops.

    If the user lists the normal states, every row in another state is abnormal. If not, a row is abnormal only if it
    underproduces, in a state in which the turbine mostly stands or underproduces.
    """
    cut_in, _, cut_out = rows.turbine.speeds
    standing = rows.power <= options.stopped.power
    windy = rows.speed > cut_in + STATE_LIMITS.windy_margin
    in_stop_state = states.mostly(standing, among=windy)
    if options.normal_states:
        abnormal = states.known & ~_in_normal_state(rows, states, options.normal_states, standing)
        in_limiting_state = states.mostly(~standing) | states.mostly(~standing, among=windy)
    else:
        usual = rows.usual_power()
        underproducing = usual.shortfall > np.maximum(usual.spread, STATE_LIMITS.min_shortfall)
        in_limiting_state = states.mostly(underproducing, among=windy)
        abnormal = (in_stop_state | in_limiting_state) & underproducing & windy

    in_calm_state = states.mostly(~windy & standing)
    in_storm_state = states.mostly(rows.speed > cut_out - STATE_LIMITS.storm_margin)
    wind_is_unsuitable = ~windy | (rows.speed > cut_out - STATE_LIMITS.restart_margin)
    waiting = abnormal & (in_calm_state | in_storm_state) & wind_is_unsuitable
    curtailed = abnormal & ~waiting & in_limiting_state & ~in_stop_state
    return {WIND: waiting, CURTAILMENT: curtailed, STOP: abnormal & ~waiting & ~curtailed}


def _in_normal_state(rows: Rows, states: _States, normal_states: list[str], standing: BoolArray) -> BoolArray:
    """Mark the rows in a state that the user lists, in any case of letters. Refuse a list that fits no row."""
    listed = {state.casefold() for state in normal_states}
    is_listed = np.array([name.casefold() in listed for name in states.names], dtype=bool)
    never_ran = (standing | np.isnan(rows.power)).all()
    if not is_listed.any() and not never_ran:
        raise AnnpcError(f"No row has a state of clean.normal_states. The states are {quoted(states.names)}.")
    return states.rows_in(is_listed)
