"""What a farm gives with every turbine running: its metered power, and the losses that the accounts hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.losses.daily import CAUSES
from annpc.analysis.losses.periods import PeriodLosses
from annpc.analysis.losses.potential import NOTHING, OUTSIDE_WIND
from annpc.analysis.losses.states import STOPPED
from annpc.errors import warn
from annpc.physics.constants import KWH_PER_MWH
from annpc.scada.doubts import Doubt
from annpc.scada.provenance import KILOWATTS, Provenance


@dataclass(frozen=True)
class FarmPowerLimits:
    """Which hours count."""

    #: Share of an hour for which a turbine's power must be known.
    min_share_of_hour: float = 0.8
    #: Share of the farm's usual power. If the turbines that give this much are known, they stand for the rest. To drop
    #: such hours would lose whole seasons to one turbine's long silence.
    min_known_share: float = 0.4


LIMITS = FarmPowerLimits()


@dataclass(frozen=True)
class TurbinePower:
    """One turbine's part. `hourly` has the columns of `FarmPower.rows`."""

    hourly: pd.DataFrame
    rated_power: float
    retired: str | None
    doubts: tuple[Doubt, ...]

    @classmethod
    def of(cls, losses: PeriodLosses, doubts: tuple[Doubt, ...]) -> Self:
        return cls(_by_hour(losses), losses.scada.turbine.rated_power, losses.scada.options.retired, doubts)


@dataclass(frozen=True)
class FarmPower:
    """`rows` is indexed by time, and holds mean powers [kW], with NaN where they are unknown:

    gross                       with every turbine running; blank where only the outside wind could value a loss
    produced                    the sum of the turbines' own readings
    potential                   what was produced, and what was lost by any estimate
    stops, curtailment, icing   those losses. A table of the farm's power alone has none
    """

    rows: pd.DataFrame
    rated_power: float
    turbines: tuple[str, ...] = ()
    unit: str = KILOWATTS
    #: The units that were guessed in reading it.
    doubts: tuple[Doubt, ...] = ()

    @classmethod
    def of_table(cls, power: pd.Series, rated_power: float, provenance: Provenance) -> Self:
        rows = pd.DataFrame({"gross": power, "produced": power, "potential": power})
        return cls(rows, rated_power, unit=provenance.power_unit, doubts=provenance.doubts)

    @classmethod
    def of_turbines(cls, turbines: Mapping[str, TurbinePower]) -> Self:
        """A turbine that was retired before the others' rows end is no part of the farm."""
        last_hour = max(turbine.hourly.index[-1] for turbine in turbines.values())
        in_service = {}
        for name, turbine in turbines.items():
            if turbine.retired is not None and pd.Timestamp(turbine.retired) < last_hour:
                warn(f"{name} is retired, and is left out of the farm.")
            else:
                in_service[name] = turbine
        return cls(
            rows=_summed({name: turbine.hourly for name, turbine in in_service.items()}),
            rated_power=sum(turbine.rated_power for turbine in in_service.values()),
            turbines=tuple(in_service),
            doubts=tuple(dict.fromkeys(doubt for turbine in in_service.values() for doubt in turbine.doubts)),
        )


def _by_hour(losses: PeriodLosses) -> pd.DataFrame:
    periods = losses.periods
    lost = {cause: periods["lost"].where(periods["state"] == state, 0) for cause, state in CAUSES.items()}
    is_unvalued_stop = (periods["state"] == STOPPED) & (periods["source"] == NOTHING)
    is_unknown = losses.scada.masks["excluded_period"] | is_unvalued_stop | periods["unmetered"].isna()
    potential = (periods["produced"] + sum(lost.values()) + periods["unmetered"]).mask(is_unknown)
    # The model must not learn from its own input.
    rests_on_outside_wind = (periods["source"] == OUTSIDE_WIND) & (potential != periods["produced"])
    energies = pd.DataFrame(
        {
            "gross": potential.mask(rests_on_outside_wind),
            "produced": periods["produced"].where(np.isfinite(losses.scada.power)),
            "potential": potential,
            **{cause: mwh.mask(is_unknown) for cause, mwh in lost.items()},
        }
    )
    hour = periods["time"].dt.floor("h")
    known_hours = energies.notna().mul(periods["hours"], axis=0).groupby(hour).sum()
    return KWH_PER_MWH * energies.groupby(hour).sum() / known_hours.where(known_hours >= LIMITS.min_share_of_hour)


def _summed(hourly: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The known turbines stand for the others, by their usual shares. The meter's sum needs all."""
    by_turbine = pd.concat(hourly, axis=1, sort=True)
    usual_power = by_turbine.xs("potential", axis=1, level=1).mean()
    sums = {}
    for column in by_turbine.columns.unique(level=1):
        powers = by_turbine.xs(column, axis=1, level=1)
        known_share = powers.notna().mul(usual_power).sum(axis=1) / usual_power.sum()
        is_known = powers.notna().all(axis=1) if column == "produced" else known_share >= LIMITS.min_known_share
        sums[column] = powers.sum(axis=1).where(is_known) / known_share
    return pd.DataFrame(sums)
