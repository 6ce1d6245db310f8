"""Each period's hours and energy, by its state."""

from dataclasses import dataclass
from typing import Self
from warnings import catch_warnings

import numpy as np
import pandas as pd

from annpc.analysis.losses.logged_events import LoggedEvents
from annpc.analysis.losses.potential import Potential
from annpc.analysis.losses.states import CURTAILED, EXCLUDED, ICED, OUTSIDE, RUNNING, STOPPED, UNKNOWN, runs_of, states
from annpc.analysis.losses.validated import ValidatedScada
from annpc.cleaning.options import CleanOptions
from annpc.errors import AnnpcWarning, warn
from annpc.models.base import PowerCurveModel
from annpc.schema import BoolArray, FloatArray
from annpc.site.anemometer import NeighbourComparison
from annpc.site.neighbour_model import NeighbourEstimate
from annpc.site.neighbourhood import ALONE, Neighbourhood
from annpc.site.sensor_events import SensorEvent, without_sensor_errors
from annpc.site.vane import vane_shifts

_A_DAY = 144  # periods


@dataclass(frozen=True)
class PeriodLosses:
    """`periods` has a row for every period of the calendar, with energy in MWh:

    state, source   what it was doing, and what its potential was estimated from
    hours           its length
    known           the share of it that is accounted for; the rest is unknown, unless it is excluded
    down            the share of it for which the turbine was stopped
    produced        what the meter gave, whatever the state
    expected, actual    of the known share
    own_expected    by its own anemometer, whatever else `expected` came from
    unknown         the potential of the unknown share, where nothing was metered; NaN if it has no estimate
    """

    periods: pd.DataFrame
    scada: ValidatedScada
    logged: LoggedEvents
    sensor_events: list[SensorEvent]
    comparison: NeighbourComparison | None  # with its neighbours
    beside: NeighbourEstimate | None

    @classmethod
    def of(
        cls, model: PowerCurveModel, data: pd.DataFrame, cleaning: CleanOptions, around: Neighbourhood = ALONE
    ) -> Self:
        """Keep the books of one turbine. `cleaning` goes on top of the model's own.

        A first draft shows the faults of its anemometer and vane. If it has any, the books are kept again without them.
        """
        events = list(around.north or ())
        scada = ValidatedScada.of(model, without_sensor_errors(data, events), cleaning, around.times)
        beside = around.estimate(scada.table["time"])
        ledger = cls._kept(model, scada, beside, events)
        for find in (_vane_shifts, _anemometer_steps):
            if found := find(ledger, model):
                events = [*events, *found]
                with catch_warnings(action="ignore", category=AnnpcWarning):  # the draft has given them
                    scada = ValidatedScada.of(model, without_sensor_errors(data, events), cleaning, around.times)
                ledger = cls._kept(model, scada, beside, events)
        ledger._warn_of_doubts()
        return ledger

    @classmethod
    def _kept(
        cls,
        model: PowerCurveModel,
        scada: ValidatedScada,
        beside: NeighbourEstimate | None,
        events: list[SensorEvent],
    ) -> Self:
        potential, logged = Potential.of(model, scada, beside, events), LoggedEvents.of(scada)
        state = states(scada, potential, logged)
        hours = scada.calendar.hours
        could, metered = (power * hours / 1000 for power in (potential.power, scada.power))
        blank, produced = np.isnan(metered), np.nan_to_num(metered)

        known = np.select([state.isin([EXCLUDED, UNKNOWN]), blank], [0, logged.stop], 1)
        actual = produced * known
        expected = _expected(state, could * known, actual)
        unknown = np.where(blank & (state != EXCLUDED) & (known < 1), could * (1 - known), 0)
        columns = {"time": scada.table["time"], "state": state, "source": potential.source, "hours": hours}
        columns |= {"known": known, "down": _down(scada, logged, state == STOPPED, expected, actual)}
        columns |= {"produced": produced, "expected": expected, "actual": actual, "unknown": unknown}
        columns["own_expected"] = potential.own * hours / 1000
        rows = scada.table.assign(hours=hours, expected=potential.own)
        comparison = NeighbourComparison.of(rows, beside, state == RUNNING, model) if beside else None
        return cls(pd.DataFrame(columns), scada, logged, events, comparison, beside)

    def running(self) -> pd.DataFrame:
        """Return the periods of free running, with their signals and what its own anemometer promised."""
        both = self.scada.table.assign(**self.periods[["hours", "actual"]], expected=self.periods["own_expected"])
        return both[(self.periods["state"] == RUNNING) & both["expected"].notna()]

    def _warn_of_doubts(self) -> None:
        periods = self.periods
        if not periods["known"].any():
            warn("No period has a usable wind speed and power, or all are excluded. See why with annpc inspect.")
        if periods["hours"][self.scada.calendar.row >= 0].median() > 1:
            warn("The rows are means over more than an hour, which a 10-minute curve misjudges. Give 10-minute data.")
        running = periods[periods["state"].isin([RUNNING, ICED])]
        actual, expected = running["actual"].sum(), running["expected"].sum()
        if len(running) > _A_DAY and expected > 0.25 * periods["expected"].sum() and not 0.6 < actual / expected < 1.4:
            warn(
                f"While running, the turbine gave {actual / expected:.0%} of the expected energy. "
                "Check the units and the turbine."
            )
        logged = periods[(self.logged.stop == 1) & (periods["expected"] > 0)]
        if len(logged) > _A_DAY / 4 and logged["actual"].sum() > 0.75 * logged["expected"].sum():
            warn("The turbine ran as usual through most of its logged stops. Check the log's turbine and time zone.")


def _vane_shifts(draft: PeriodLosses, model: PowerCurveModel) -> list[SensorEvent]:
    return vane_shifts(draft.scada.table[draft.periods["state"] != EXCLUDED], model)


def _anemometer_steps(draft: PeriodLosses, model: PowerCurveModel) -> list[SensorEvent]:
    return draft.comparison.anemometer_events(model) if draft.comparison else []


def _expected(state: pd.Categorical, could: FloatArray, actual: FloatArray) -> FloatArray:
    """A stop never gains, nor does a whole curtailment. Where nothing is due, or can be told, nothing is lost."""
    expected = np.where(np.isnan(could) | (state == OUTSIDE), actual, could)
    spells = runs_of(state.codes)
    gaining = np.bincount(spells, expected - actual)[spells] < 0
    no_loss = ((state == STOPPED) & (expected < actual)) | ((state == CURTAILED) & gaining)
    return np.where(no_loss, actual, expected)


def _down(
    scada: ValidatedScada, logged: LoggedEvents, stopped: BoolArray, expected: FloatArray, actual: FloatArray
) -> FloatArray:
    """A log tells how much of a period a stop took. Without one, the share of its energy that is lacking does."""
    lacking = 1 - np.clip(actual / np.where(expected > 0, expected, np.inf), 0, 1)
    return stopped * np.select([logged.stop > 0, scada.standing], [logged.stop, 1], lacking)
