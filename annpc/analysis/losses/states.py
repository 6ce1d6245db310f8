"""The one state of each period. docs/monitoring.md gives the rules in words."""

import numpy as np
import pandas as pd

from annpc.analysis.losses.logged_events import LoggedEvents
from annpc.analysis.losses.potential import NEIGHBOURS, Potential
from annpc.analysis.losses.validated import ValidatedScada
from annpc.schema import BoolArray, FloatArray, IntArray
from annpc.turbine import GUST_MARGIN

STATES = RUNNING, STOPPED, CURTAILED, ICED, OUTSIDE, EXCLUDED, UNKNOWN = (
    "running",
    "stopped",
    "curtailed",
    "iced",
    "outside the wind range",
    "excluded",
    "unknown",
)

_MILD = 0.1  # full power that has sunk by less than this looks like a limit, but is what the chart is there to find
_CLEARLY_WINDY = 0.05  # of rated: a turbine that stands where it should give this is not just slow to start
_WINDY_ELSEWHERE = 0.1  # a neighbour or a mast has another wind, so it takes more
_RESTART_BELOW = 5.0  # m/s under cut-out, at the widest of the usual hystereses
_RESTART_PERIODS = 3  # of such wind: one to measure it, and time to yaw and run up


def states(scada: ValidatedScada, potential: Potential, logged: LoggedEvents) -> pd.Categorical:
    """The first state that fits a period is its own."""
    masks, power = scada.masks, scada.power
    judged = np.isfinite(potential.own) & np.isfinite(power)
    by_neighbours = ~judged & np.isfinite(power) & (potential.source == NEIGHBOURS)
    shortfall = potential.power - power
    flagged = masks["curtailment"] | masks["icing"] | masks["outlier"] | masks["stopped"]
    amiss = (shortfall > 0) & ((judged & flagged) | by_neighbours)
    storm = _storm(scada, potential)
    stopped = _stopped(scada, potential, judged) & ~storm
    idle = scada.standing & (potential.speed < scada.turbine.speeds[0])
    rules = [
        (masks["excluded_period"], EXCLUDED),
        (logged.stop > 0, STOPPED),
        ((logged.curtailment > 0) & np.isfinite(shortfall), CURTAILED),
        (storm | ((logged.wind > 0) & np.isfinite(power)), OUTSIDE),
        (stopped | (masks["status_log"] & judged & (logged.wind == 0) & scada.events.empty), STOPPED),
        (amiss & _beside(storm), OUTSIDE),  # the period in which a stop begins or ends is partly lost to it
        (amiss & _beside(stopped | (logged.stop > 0)), STOPPED),
        (masks["excluded_sector"], EXCLUDED),
        (idle, OUTSIDE),
        (~judged & ~by_neighbours, UNKNOWN),
        (masks["curtailment"] & (shortfall >= _MILD * potential.power), CURTAILED),
        (masks["icing"] & ~masks["curtailment"], ICED),
    ]
    codes = np.select([mask for mask, _ in rules], [STATES.index(state) for _, state in rules], STATES.index(RUNNING))
    return pd.Categorical.from_codes(codes, STATES)


def runs_of(values: np.ndarray) -> IntArray:
    """Number the runs of equal values."""
    return np.cumsum(np.r_[True, values[1:] != values[:-1]])


def _beside(mask: BoolArray) -> BoolArray:
    return np.r_[mask[1:], False] | np.r_[False, mask[:-1]]


def _stopped(scada: ValidatedScada, potential: Potential, judged: BoolArray) -> BoolArray:
    """A lull in the middle of an outage is part of it: the turbine could not have started."""
    if not scada.options.stopped.enabled:
        return np.zeros(len(judged), bool)
    share = potential.power / scada.turbine.rated_power
    stopped = np.where(judged, scada.masks["stopped"], scada.standing & (share > _WINDY_ELSEWHERE))
    at_rest = scada.standing | stopped
    clear = pd.Series(stopped & (share > _CLEARLY_WINDY))
    runs = runs_of(at_rest)
    earlier, total = clear.groupby(runs).cumsum().to_numpy(), clear.groupby(runs).transform("sum").to_numpy()
    return stopped | (at_rest & (earlier > 0) & (earlier < total))


def _storm(scada: ValidatedScada, potential: Potential) -> BoolArray:
    """Mark winds above cut-out, and from a shutdown in such wind until the turbine could have started again."""
    speed, cut_out = potential.speed, scada.turbine.speeds[2]
    at_rest = scada.standing | (scada.masks["stopped"] & np.isfinite(scada.speed))
    runs, stormy = runs_of(at_rest), speed > cut_out - GUST_MARGIN
    first = at_rest & np.r_[True, ~at_rest[:-1]]
    began_in_a_storm = np.isin(runs, runs[first & (stormy | np.r_[False, stormy[:-1]])])
    waited = _count_since(speed < cut_out - _RESTART_BELOW, stormy | first)
    overdue = pd.Series(waited > _RESTART_PERIODS).groupby(runs).cummax().to_numpy()
    return (began_in_a_storm & ~overdue) | ((speed > cut_out) & np.isfinite(scada.power))


def _count_since(counted: BoolArray, reset: BoolArray) -> FloatArray:
    return pd.Series(counted).groupby(np.cumsum(reset)).cumsum().to_numpy(float)
