"""How far a turbine's pitch and rotor speed lie from their usual curves against power, on each day."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.losses.periods import PeriodLosses
from annpc.analysis.losses.states import RUNNING, UNKNOWN
from annpc.models.base import PowerCurveModel
from annpc.models.control_curve import CONTROL_SIGNALS, ControlCurve, control_difference, control_values
from annpc.models.splits import SECONDS_PER_DAY

CONTROL_DAY_COLUMNS = ["date", "difference", "hours", "difference_by_wind"]

#: Shares of rated power. Above its range the pitch rises with the wind, whatever the power.
COMPARED_POWER = {"pitch": (0.15, 0.6), "rotor_speed": (0.1, np.inf)}


@dataclass(frozen=True)
class ControlDays:
    """One signal's course. `days` has `CONTROL_DAY_COLUMNS`, in degrees of pitch or percent of rotor speed:

    difference          the median of the signal less its usual value at the same power
    hours               the time that this rests on
    difference_by_wind  the same at the same wind speed, which stays put if it is only the power that changed
    """

    days: pd.DataFrame
    #: Of these very rows, for the comparison with like turbines.
    curve: ControlCurve
    #: Whether the rows follow the model's training, and its curve is the usual one. Zero is then the level before.
    follows_training: bool

    @classmethod
    def of(cls, losses: PeriodLosses, signal: str, model: PowerCurveModel | None) -> Self | None:
        """Return None if the rows lack the signal. Without a model of the turbine's own, their own curve is usual."""
        scada = losses.scada
        rated_power = scada.turbine.rated_power
        # A period with no wind speed is unknown, but serves here.
        is_free = losses.periods["state"].isin([RUNNING, UNKNOWN]) & ~scada.standing
        rows = scada.table.filter(["time", "power", "wind_speed", signal])[is_free]
        curve = ControlCurve.of(rows, signal, rated_power)
        if curve is None:
            return None
        learnt = _learnt_curve(model, signal, rows["time"].iloc[0]) if model else None

        low, high = (share * rated_power for share in COMPARED_POWER[signal])
        rows = rows[rows["power"].between(low, high)]
        values = control_values(rows, signal)
        usual = (learnt or curve).at(rows["power"].to_numpy(), rated_power)
        usual_by_wind = (learnt or curve).at_wind_speed(rows["wind_speed"].to_numpy())
        table = pd.DataFrame(
            {
                "date": scada.options.clock.dates(rows["time"]),
                "difference": control_difference(signal, values, usual),
                "hours": losses.periods["hours"][rows.index],
                "difference_by_wind": control_difference(signal, values, usual_by_wind),
            }
        )
        by_date = table.dropna(subset="difference").groupby("date")
        days = by_date.agg({"difference": "median", "hours": "sum", "difference_by_wind": "median"})
        return cls(days.round(3).reset_index(), curve, follows_training=learnt is not None)

    def without(self, dates: pd.Index) -> Self:
        return replace(self, days=self.days[~self.days["date"].isin(dates)])


def control_days_of(losses: PeriodLosses, model: PowerCurveModel | None) -> dict[str, ControlDays]:
    """Return the course of each control signal that the rows have."""
    found = {signal: ControlDays.of(losses, signal, model) for signal in CONTROL_SIGNALS}
    return {signal: days for signal, days in found.items() if days}


def _learnt_curve(model: PowerCurveModel, signal: str, first_time: pd.Timestamp) -> ControlCurve | None:
    """Return the model's curve, unless the rows begin within its training, and so show its settings themselves."""
    training_days = model.records_.days
    if training_days is None or first_time.timestamp() < SECONDS_PER_DAY * training_days.day.max(initial=0):
        return None
    return model.records_.pitch_curve if signal == "pitch" else model.records_.rotor_curve
