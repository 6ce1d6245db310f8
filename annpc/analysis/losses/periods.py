"""`period_losses`: the hours and the energy of each period of one turbine, which is usually ten minutes.

It corrects the sensors, estimates the potential, assigns the states, and books the energy. All other figures of losses
are sums of its table.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from annpc.analysis.losses.logged_events import LoggedEvents
from annpc.analysis.losses.outside_estimate import OutsideEstimate, OutsideWind
from annpc.analysis.losses.potential import Potential, potential_power
from annpc.analysis.losses.sensor_faults import correct_sensors
from annpc.analysis.losses.states import CURTAILED, EXCLUDED, ICED, OUTSIDE, RUNNING, STOPPED, UNKNOWN, runs_of, states
from annpc.analysis.losses.validated import ValidatedScada
from annpc.errors import warn
from annpc.models.base import PowerCurveModel
from annpc.physics.constants import KWH_PER_MWH
from annpc.schema import BoolArray, FloatArray
from annpc.site.anemometer import NeighbourComparison
from annpc.site.neighbour_model import NeighbourEstimate
from annpc.site.neighbourhood import Neighbourhood
from annpc.site.reference_signals import ReferenceSignals, ten_minute_stamps
from annpc.site.sensor_events import SensorEvent


@dataclass(frozen=True)
class PlausibilityLimits:
    """When the booked energy suggests that the inputs are wrong. These raise warnings, and change no sum."""

    #: Hours a row. The curve is not linear, so a 10-minute curve misjudges the means of longer rows.
    max_row_hours: float = 1.0
    #: Actual over expected energy while running. No working turbine strays so far: it is another unit or turbine.
    min_performance: float = 0.6
    max_performance: float = 1.4
    #: That is checked only with over a day of running periods, which hold over this share of the expected energy.
    min_running_periods: int = 144
    min_running_share: float = 0.25


LIMITS = PlausibilityLimits()


@dataclass(frozen=True)
class PeriodLosses:
    """One turbine's losses. `periods` has a row for every period of the calendar, with energy in MWh:

    state, source       what it was doing, and what its potential was estimated from
    hours               its length
    known_share         the share of it that is accounted for; the rest is unknown, unless it is excluded
    stopped_share       the share of it for which the turbine was stopped
    produced            what the meter gave, whatever the state
    expected, actual    of the known share
    lost                expected less actual
    own_expected        by its own anemometer, whatever else `expected` came from
    unmetered           the potential of the unknown share, where nothing was metered; NaN if it has no estimate
    """

    periods: pd.DataFrame
    scada: ValidatedScada  # with its sensors' faults corrected
    logged: LoggedEvents
    sensor_events: list[SensorEvent]
    comparison: NeighbourComparison | None
    neighbour_estimate: NeighbourEstimate | None
    outside_estimate: OutsideEstimate | None

    def only(self, kept: BoolArray) -> "PeriodLosses":
        """Return these losses with all other periods excluded, so that no list or plot shows them."""
        return replace(self, periods=self.periods.assign(state=self.periods["state"].where(kept, EXCLUDED)))

    @property
    def is_undeclared_curtailment(self) -> pd.Series:
        """Marks the curtailed periods that no log, set-point or schedule accounts for."""
        return (self.periods["state"] == CURTAILED) & (self.logged.curtailment <= 0)

    @property
    def own_load(self) -> pd.Series:
        """Each period's expected power by the turbine's own anemometer, as a share of rated."""
        return KWH_PER_MWH * self.periods["own_expected"] / self.periods["hours"] / self.scada.turbine.rated_power

    def running(self) -> pd.DataFrame:
        """Return the signals of the running periods, with `hours`, `actual`, and `expected` by its own anemometer."""
        periods = self.periods
        rows = self.scada.table.assign(hours=periods["hours"], actual=periods["actual"])
        rows["expected"] = periods["own_expected"]
        return rows[(periods["state"] == RUNNING) & rows["expected"].notna()]


def period_losses(
    model: PowerCurveModel,
    scada: ValidatedScada,
    neighbourhood: Neighbourhood,
    checks_effects: bool = True,
    outside_wind: OutsideWind | None = None,
) -> PeriodLosses:
    """Correct a turbine's sensors, estimate its potential, give each period its state, and book its energy."""
    scada, estimate = estimate_from_neighbours(scada, neighbourhood)
    corrected = correct_sensors(model, scada, neighbourhood.north, estimate, checks_effects)
    scada = corrected.scada
    outside = OutsideEstimate.of(outside_wind, model, scada) if outside_wind else None
    potential = potential_power(model, scada, corrected.own_power, estimate, corrected.in_anemometer_fault, outside)
    logged = LoggedEvents.of(scada)
    periods = _book(scada, potential, logged, states(scada, potential, logged))
    _warn_if_implausible(periods, scada)
    return PeriodLosses(periods, scada, logged, corrected.events, corrected.comparison, estimate, outside)


def estimate_from_neighbours(
    scada: ValidatedScada, neighbourhood: Neighbourhood
) -> tuple[ValidatedScada, NeighbourEstimate | None]:
    """Return the data, extended to all the time that the neighbours can value, and their estimate of each period."""
    if not (neighbourhood.neighbour_model and neighbourhood.neighbours):
        return scada, None
    signals = neighbourhood.signals()
    scada = scada.extended_to(_first_and_last_times(signals))
    return scada, neighbourhood.neighbour_model.estimate(signals, ten_minute_stamps(scada.table["time"]))


def _first_and_last_times(signals: ReferenceSignals) -> pd.Series:
    times = []
    for table in signals.values():
        times += [table.index[0], table.index[-1]]
    return pd.Series(times, dtype="datetime64[us, UTC]")


def _book(scada: ValidatedScada, potential: Potential, logged: LoggedEvents, state: pd.Categorical) -> pd.DataFrame:
    """Return the table that `PeriodLosses` describes."""
    hours = scada.calendar.hours
    potential_mwh = potential.power * hours / KWH_PER_MWH
    metered_mwh = scada.power * hours / KWH_PER_MWH
    unmetered = np.isnan(metered_mwh)
    produced = np.nan_to_num(metered_mwh)

    # With no meter reading, only the part of a period that the log calls a stop is known.
    known = np.where(unmetered, logged.stop, 1.0)
    known[state.isin([EXCLUDED, UNKNOWN])] = 0

    actual = produced * known
    expected = _expected_energy(state, potential_mwh * known, actual)
    partly_unknown = unmetered & (state != EXCLUDED) & (known < 1)
    return pd.DataFrame(
        {
            "time": scada.table["time"],
            "state": state,
            "source": potential.source,
            "hours": hours,
            "known_share": known,
            "stopped_share": _share_stopped(scada, logged, state == STOPPED, expected, actual),
            "produced": produced,
            "expected": expected,
            "actual": actual,
            "lost": expected - actual,
            "unmetered": np.where(partly_unknown, potential_mwh * (1 - known), 0),
            "own_expected": potential.own * hours / KWH_PER_MWH,
        }
    )


def _expected_energy(state: pd.Categorical, potential: FloatArray, actual: FloatArray) -> FloatArray:
    """Return the energy [MWh] from which the loss is measured. Where it equals the actual energy, nothing is lost."""
    no_loss_applies = np.isnan(potential) | (state == OUTSIDE)
    expected = np.where(no_loss_applies, actual, potential)

    # Floor the loss at zero: for each stopped period, and for each run of curtailment.
    run = runs_of(state.codes)
    loss_of_run = np.bincount(run, expected - actual)[run]
    gaining_stop = (state == STOPPED) & (expected < actual)
    gaining_curtailment = (state == CURTAILED) & (loss_of_run < 0)
    return np.where(gaining_stop | gaining_curtailment, actual, expected)


def _share_stopped(
    scada: ValidatedScada, logged: LoggedEvents, stopped: BoolArray, expected: FloatArray, actual: FloatArray
) -> FloatArray:
    """Return the share of each period that a stop took: by the log, or else by the share of its energy that is lost."""
    share_produced = actual / np.where(expected > 0, expected, np.inf)
    share_lost = 1 - np.clip(share_produced, 0, 1)
    inferred = np.where(scada.standing, 1, share_lost)
    return np.where(stopped, np.where(logged.stop > 0, logged.stop, inferred), 0.0)


def _warn_if_implausible(periods: pd.DataFrame, scada: ValidatedScada) -> None:
    if not periods["known_share"].any():
        warn("No period has a usable wind speed and power, or all are excluded. See why with annpc inspect.")

    row_hours = periods["hours"][scada.calendar.row >= 0].median()
    if row_hours > LIMITS.max_row_hours:
        warn("The rows are means over more than an hour, which a 10-minute curve misjudges. Give 10-minute data.")

    running = periods[periods["state"].isin([RUNNING, ICED])]
    expected = running["expected"].sum()
    if len(running) > LIMITS.min_running_periods and expected > LIMITS.min_running_share * periods["expected"].sum():
        performance = running["actual"].sum() / expected
        if not LIMITS.min_performance < performance < LIMITS.max_performance:
            warn(
                f"While running, the turbine gave {performance:.0%} of the expected energy. "
                "Check the units and the turbine."
            )
