"""What the export's own state column and power set-point say of each row."""

import numpy as np
import pandas as pd

from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Rows
from annpc.errors import AnnpcError, quoted
from annpc.scada.logs.meaning import CURTAILMENT, STOP, WIND
from annpc.schema import BoolArray

_MOSTLY = 0.6
_LEAST_ROWS = 3
_AT_THE_LIMIT = 0.03  # of rated
_STORM = 4.0  # m/s under cut-out


def status_events(rows: Rows, options: CleanOptions) -> pd.DataFrame:
    """Return each row's `kind` of event, as a log would have it, and its `reason`. Both are empty for a normal row."""
    found = pd.DataFrame({"kind": "", "reason": ""}, pd.RangeIndex(len(rows.speed)), dtype=object)
    if options.normal_states and "state" not in rows.data:
        raise AnnpcError('clean.normal_states needs a state column. Name it with --column state="NAME".')
    if "power_setpoint" in rows.data:
        found[_held_by_the_setpoint(rows)] = CURTAILMENT, "power set-point"
    if "state" in rows.data:
        states = pd.Series(
            rows.data["state"].astype("string").str.replace(r"\.0$", "", regex=True).to_numpy(object, na_value=None)
        )
        kind = _kinds(rows, states, options)
        found = found.mask(kind != "", pd.DataFrame({"kind": kind, "reason": "state " + states.fillna("")}), axis=0)
    return found


def _held_by_the_setpoint(rows: Rows) -> BoolArray:
    setpoint = rows.column("power_setpoint") / rows.turbine.rated_power
    reached = (np.abs(rows.power - setpoint) < _AT_THE_LIMIT) & (setpoint < 1 - _AT_THE_LIMIT) & (setpoint > 0)
    partial = (rows.power > 0.05) & (rows.power < 0.9) & np.isfinite(setpoint)
    if not partial.any() or (reached & (setpoint != np.roll(setpoint, 1)))[partial].mean() > _MOSTLY:
        return np.zeros(len(setpoint), bool)  # some controllers' set-point just follows the wind
    norm = rows.norm(~reached)
    return reached & (norm.power > setpoint + np.maximum(norm.spread / 2, _AT_THE_LIMIT / 2))


def _kinds(rows: Rows, states: pd.Series, options: CleanOptions) -> pd.Series:
    """A state means what the turbine mostly does in it. Only the user's word makes a healthy row abnormal."""
    norm, (cut_in, _, cut_out) = rows.norm(), rows.turbine.speeds
    standing, windy = rows.power <= options.stopped.power, rows.speed > cut_in + 1.5
    short = norm.power - rows.power > np.maximum(norm.spread, 0.02)

    def mostly(mask: BoolArray, among: BoolArray | bool = True) -> pd.Series:
        groups = pd.Series(np.where(among, mask, np.nan)).groupby(states)
        return (groups.transform("mean") > _MOSTLY) & (groups.transform("count") >= _LEAST_ROWS)

    down, limited = mostly(standing, windy), mostly(short, windy)
    waits = mostly(~windy & standing) | mostly(rows.speed > cut_out - _STORM)
    if options.normal_states:
        normal = states.str.casefold().isin([state.casefold() for state in options.normal_states])
        if not normal.any() and not (standing | np.isnan(rows.power)).all():
            raise AnnpcError(
                f"No row has a state of clean.normal_states. The states are {quoted(states.dropna().unique())}."
            )
        abnormal, limited = states.notna() & ~normal, mostly(~standing) | mostly(~standing, windy)
    else:
        abnormal = (down | limited) & short & windy
    kind = np.select(
        [waits & (~windy | (rows.speed > cut_out - 2 * _STORM)), limited & ~down], [WIND, CURTAILMENT], STOP
    )
    return pd.Series(np.where(abnormal, kind, ""), dtype=object)
