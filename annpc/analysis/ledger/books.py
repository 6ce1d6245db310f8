"""Each period's hours and energy, by its state."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.ledger.evidence import Evidence
from annpc.analysis.ledger.logged import Logged
from annpc.analysis.ledger.potential import Potential
from annpc.analysis.ledger.states import CURTAILED, EXCLUDED, ICED, OUTSIDE, RUNNING, STOPPED, UNKNOWN, runs_of, states
from annpc.errors import warn
from annpc.models.base import PowerCurveModel
from annpc.scada.cleaning_options import CleanOptions
from annpc.schema import BoolArray, FloatArray

_A_DAY = 144  # periods


@dataclass(frozen=True)
class Ledger:
    """`periods` has a row for every period of the calendar, with energy in MWh:

    state, source   what it was doing, and what its potential was estimated from
    hours           its length
    known           the share of it that is accounted for; the rest is unknown, unless it is excluded
    down            the share of it for which the turbine was stopped
    produced        what the meter gave, whatever the state
    expected, actual    of the known share
    unknown         the potential of the unknown share, where nothing was metered; NaN if it has no estimate
    """

    periods: pd.DataFrame
    evidence: Evidence
    logged: Logged

    @classmethod
    def of(cls, model: PowerCurveModel, data: pd.DataFrame, cleaning: CleanOptions) -> Self:
        """Keep the books of one turbine. `cleaning` goes on top of the model's own."""
        evidence = Evidence.of(model, data, cleaning)
        potential, logged = Potential.of(model, evidence), Logged.of(evidence)
        state = states(evidence, potential, logged)
        hours = evidence.calendar.hours
        could, metered = (power * hours / 1000 for power in (potential.power, evidence.power))
        blank, produced = np.isnan(metered), np.nan_to_num(metered)

        known = np.select([state.isin([EXCLUDED, UNKNOWN]), blank], [0, logged.stop], 1)
        actual = produced * known
        expected = _expected(state, could * known, actual)
        unknown = np.where(blank & (state != EXCLUDED) & (known < 1), could * (1 - known), 0)
        columns = {"time": evidence.table["time"], "state": state, "source": potential.source, "hours": hours}
        columns |= {"known": known, "down": _down(evidence, logged, state == STOPPED, expected, actual)}
        columns |= {"produced": produced, "expected": expected, "actual": actual, "unknown": unknown}
        ledger = cls(pd.DataFrame(columns), evidence, logged)
        ledger._warn_of_doubts()
        return ledger

    def running(self) -> pd.DataFrame:
        """Return the periods in which the turbine ran freely, with their signals."""
        both = self.evidence.table.assign(**self.periods[["hours", "expected", "actual"]])
        return both[self.periods["state"] == RUNNING]

    def _warn_of_doubts(self) -> None:
        periods = self.periods
        if not periods["known"].any():
            warn("No period has a usable wind speed and power, or all are excluded. See why with annpc inspect.")
        if periods["hours"][self.evidence.calendar.row >= 0].median() > 1:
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


def _expected(state: pd.Categorical, could: FloatArray, actual: FloatArray) -> FloatArray:
    """A stop never gains, nor does a whole curtailment. Where nothing is due, or can be told, nothing is lost."""
    expected = np.where(np.isnan(could) | (state == OUTSIDE), actual, could)
    spells = runs_of(state.codes)
    gaining = np.bincount(spells, expected - actual)[spells] < 0
    no_loss = ((state == STOPPED) & (expected < actual)) | ((state == CURTAILED) & gaining)
    return np.where(no_loss, actual, expected)


def _down(
    evidence: Evidence, logged: Logged, stopped: BoolArray, expected: FloatArray, actual: FloatArray
) -> FloatArray:
    """A log tells how much of a period a stop took. Without one, the share of its energy that is lacking does."""
    lacking = 1 - np.clip(actual / np.where(expected > 0, expected, np.inf), 0, 1)
    return stopped * np.select([logged.stop > 0, evidence.standing], [logged.stop, 1], lacking)
