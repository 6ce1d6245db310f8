"""The three availabilities, as shares. Unknown and excluded time is in none of them.

by time         1 - stopped hours / known hours
by energy       energy produced / (that + the losses to stops, curtailment and icing)
contractual     as by time, but stops of the excused categories count as available
"""

from dataclasses import dataclass
from typing import Annotated

import pandas as pd
from pydantic import BeforeValidator, Field

from annpc.analysis.losses.daily import LOSSES, DailyLosses
from annpc.scada.logs.meaning import STOP
from annpc.scada.options import Category
from annpc.settings import Settings, as_list

CONTRACTUAL = "contractual_availability"


@dataclass(frozen=True)
class AvailabilityLimits:
    """How far hours that cannot be valued may move the availability by energy, if they were lost at the usual power."""

    #: For stops, whose energy is surely lost. Half a point can decide a guarantee.
    max_shift_by_stops: float = 0.005
    #: For silences, in most of which a turbine runs on. Exports commonly lack a few percent of their rows.
    max_shift_by_silence: float = 0.05


LIMITS = AvailabilityLimits()


class Contract(Settings):
    """The `contract` section."""

    #: Stops of these categories count as available.
    excused: Annotated[list[Category], BeforeValidator(as_list)] = Field(default_factory=list)

    def excused_hours(self, stops: pd.DataFrame) -> float:
        return float(stops["hours"][(stops["cause"] == STOP) & stops["category"].isin(self.excused)].sum())


def days_to_sum(losses: DailyLosses) -> pd.DataFrame:
    """Return a turbine's days, with the energy at its usual power of the hours that cannot be valued."""
    days = losses.daily
    return days.assign(
        unvalued_stops_mwh=losses.usual_mwh(days["unpriced_hours"]),
        unvalued_silence_mwh=losses.usual_mwh(days["unestimated_hours"]),
    )


def with_availability(sums: pd.DataFrame) -> pd.DataFrame:
    """Add the availabilities to sums of `days_to_sum`. The contractual one needs their `excused_hours`."""
    known_hours = sums["hours"].where(sums["hours"] > 0)
    produced = sums["actual_mwh"].clip(lower=0)
    possible = produced + sums[LOSSES].sum(axis=1).clip(lower=0)
    by_energy = produced / possible.where(possible > 0)

    shift_by_stops = by_energy - produced / (possible + sums["unvalued_stops_mwh"])
    shift_by_silence = by_energy - produced / (possible + sums["unvalued_silence_mwh"])
    is_unsure = (shift_by_stops > LIMITS.max_shift_by_stops) | (shift_by_silence > LIMITS.max_shift_by_silence)
    sums = sums.assign(
        time_availability=1 - sums["down_hours"] / known_hours, energy_availability=by_energy.mask(is_unsure)
    )
    if "excused_hours" in sums:
        sums[CONTRACTUAL] = (sums["time_availability"] + sums["excused_hours"] / known_hours).clip(upper=1)
    return sums
