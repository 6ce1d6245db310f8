"""Give each period of a turbine one state: running, stopped, curtailed, iced, out of wind range, excluded or unknown.

docs/monitoring.md has the same ordered table of rules in words.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.analysis.losses.calendar import runs_of
from annpc.analysis.losses.logged_events import LoggedEvents
from annpc.analysis.losses.potential import NEIGHBOURS, Potential
from annpc.analysis.losses.validated import ValidatedScada
from annpc.schema import BoolArray, FloatArray
from annpc.site.reference_signals import adjacent_to
from annpc.turbine import GUST_MARGIN

RUNNING = "running"
STOPPED = "stopped"
CURTAILED = "curtailed"
ICED = "iced"
OUTSIDE = "outside the wind range"
EXCLUDED = "excluded"
UNKNOWN = "unknown"
STATES = (RUNNING, STOPPED, CURTAILED, ICED, OUTSIDE, EXCLUDED, UNKNOWN)


@dataclass(frozen=True)
class StateLimits:
    """Thresholds of the table of states."""

    #: Share of the potential. Full power that has sunk by less looks like a limit, but may be underperformance.
    min_curtailment: float = 0.1
    #: Share of rated power. A turbine that stands where it should give this is not just slow to start.
    min_potential_of_clear_stop: float = 0.05
    #: The same where a neighbour, a mast or an outside wind gives the potential. Their wind differs, so it takes more.
    min_potential_of_stop_by_others: float = 0.1
    #: m/s under cut-out to which the wind must fall for a restart: the widest of the usual hystereses.
    restart_hysteresis: float = 5.0
    #: Periods of such wind that a restart may take: one to measure it, and two to yaw and run up.
    restart_periods: int = 3
    #: Periods on either side of a curtailed one. With no other among them, it holds a brief stop and no limit.
    periods_around_single: int = 6
    #: Hours. A longer period may hold a whole curtailment.
    max_hours_of_single: float = 0.25


LIMITS = StateLimits()


def states(scada: ValidatedScada, potential: Potential, logged: LoggedEvents) -> pd.Categorical:
    """Return the state of each period: the first in the table that fits it, or else running."""
    masks = scada.masks
    cut_in, _, _ = scada.turbine.speeds
    has_power = np.isfinite(scada.power)
    shortfall = potential.power - scada.power

    judged_by_own_wind = has_power & np.isfinite(potential.own)
    judged_by_neighbours = has_power & ~judged_by_own_wind & (potential.source == NEIGHBOURS)
    flagged = masks["curtailment"] | masks["icing"] | masks["outlier"] | masks["stopped"]
    underproducing = (shortfall > 0) & ((judged_by_own_wind & flagged) | judged_by_neighbours)

    logged_stop = logged.stop > 0
    logged_wait_for_wind = logged.wind > 0
    # The user's table may carry the flags of a log that is no longer at hand.
    has_no_log = scada.log_events.empty and not scada.options.status_log.path
    flagged_by_absent_log = masks["status_log"] & judged_by_own_wind & has_no_log
    high_wind = _high_wind_shutdown(scada, potential)
    logged_curtailment = (logged.curtailment > 0) & np.isfinite(shortfall)
    inferred_stop = _inferred_stop(scada, potential, judged_by_own_wind) & ~high_wind & ~logged_curtailment
    idling = scada.standing & (potential.speed < cut_in)
    curtailed = clearly_curtailed(scada, potential.power)

    table = [
        (masks["excluded_period"], EXCLUDED),
        (logged_stop, STOPPED),
        (logged_curtailment, CURTAILED),
        (high_wind | (logged_wait_for_wind & has_power), OUTSIDE),
        (inferred_stop | flagged_by_absent_log, STOPPED),
        # The period in which a shutdown or a stop begins or ends is partly lost to it.
        (underproducing & adjacent_to(high_wind), OUTSIDE),
        (underproducing & adjacent_to(inferred_stop | logged_stop), STOPPED),
        (underproducing & adjacent_to(logged_curtailment & scada.standing), CURTAILED),
        (masks["excluded_sector"], EXCLUDED),
        (idling, OUTSIDE),
        (~judged_by_own_wind & ~judged_by_neighbours, UNKNOWN),
        # A turbine that stops and starts again within one period leaves a single row of low power and high pitch.
        (curtailed & _is_single_period(scada, masks["curtailment"]), STOPPED),
        (curtailed, CURTAILED),
        (masks["icing"] & ~masks["curtailment"], ICED),
    ]
    conditions = [condition for condition, _ in table]
    codes = [STATES.index(state) for _, state in table]
    return pd.Categorical.from_codes(np.select(conditions, codes, default=STATES.index(RUNNING)), STATES)


def clearly_curtailed(scada: ValidatedScada, potential_power: FloatArray) -> BoolArray:
    """Mark the periods that cleaning flagged as curtailed, and that lose too much for underperformance."""
    shortfall = potential_power - scada.power
    return scada.masks["curtailment"] & (shortfall >= LIMITS.min_curtailment * potential_power)


def _is_single_period(scada: ValidatedScada, flagged: BoolArray) -> BoolArray:
    """Mark the short periods that have no other flagged one within an hour of them, as a limit on power would."""
    nearby = np.convolve(flagged, np.ones(2 * LIMITS.periods_around_single + 1), mode="full")
    nearby = nearby[LIMITS.periods_around_single :][: len(flagged)]
    beside_standstill = adjacent_to(scada.standing) & ~adjacent_to(flagged & ~scada.standing)
    return ((nearby == 1) | beside_standstill) & (scada.calendar.hours <= LIMITS.max_hours_of_single)


def _inferred_stop(scada: ValidatedScada, potential: Potential, judged_by_own_wind: BoolArray) -> BoolArray:
    """Mark the periods with wind and no power, and the lulls between them, in which it could not have started."""
    if not scada.options.stopped.enabled:
        return np.zeros(len(judged_by_own_wind), bool)
    share_of_rated = potential.power / scada.turbine.rated_power
    stopped_by_others_wind = scada.standing & (share_of_rated > LIMITS.min_potential_of_stop_by_others)
    stopped = np.where(judged_by_own_wind, scada.masks["stopped"], stopped_by_others_wind)

    at_rest = scada.standing | stopped
    clear_stop = stopped & (share_of_rated > LIMITS.min_potential_of_clear_stop)
    by_standstill = pd.Series(clear_stop).groupby(runs_of(at_rest))
    clear_so_far = by_standstill.cumsum().to_numpy()
    clear_in_all = by_standstill.transform("sum").to_numpy()
    lull_within_stop = at_rest & (clear_so_far > 0) & (clear_so_far < clear_in_all)
    return stopped | lull_within_stop


def _high_wind_shutdown(scada: ValidatedScada, potential: Potential) -> BoolArray:
    """Mark winds above cut-out, and the time from a shutdown in such wind until the turbine could have restarted."""
    _, _, cut_out = scada.turbine.speeds
    speed = potential.speed
    above_cut_out = (speed > cut_out) & np.isfinite(scada.power)
    gusts_may_trip = speed > cut_out - GUST_MARGIN

    at_rest = scada.standing | (scada.masks["stopped"] & np.isfinite(scada.speed))
    standstill = runs_of(at_rest)
    first_period = at_rest & ~_one_period_earlier(at_rest)
    tripped = first_period & (gusts_may_trip | _one_period_earlier(gusts_may_trip))
    began_in_storm = np.isin(standstill, standstill[tripped])

    # The wait is counted afresh from each shutdown, and from each period of storm.
    calm_enough = speed < cut_out - LIMITS.restart_hysteresis
    wait = np.cumsum(gusts_may_trip | first_period)
    periods_waited = pd.Series(calm_enough).groupby(wait).cumsum()
    overdue = (periods_waited > LIMITS.restart_periods).groupby(standstill).cummax().to_numpy()
    return above_cut_out | (began_in_storm & ~overdue)


def _one_period_earlier(mask: BoolArray) -> BoolArray:
    return np.r_[False, mask[:-1]]
