"""The electrical loss: the share of the turbines' energy that does not reach the grid's meter."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.documents.meter import Meter
from annpc.errors import AnnpcError
from annpc.physics.constants import KWH_PER_MWH
from annpc.site.outside_wind import HOUR


@dataclass(frozen=True)
class ElectricalLimits:
    """Thresholds of the comparison."""

    #: Share of a reading's time for which every turbine's power must be known. The rest is taken to be like it.
    min_coverage: float = 0.98
    #: Days that must be compared. Over fewer, a small difference of the clocks shows as a loss.
    min_days: int = 7
    #: Percent. Cables and transformers take 1 to 4%, and turbines' own readings may be off by 2%. Beyond this range the
    #: meter is that of other turbines, or in another unit.
    plausible_percent: tuple[float, float] = (-3, 10)


LIMITS = ElectricalLimits()
_DAY = pd.Timedelta(days=1)


def electrical_loss_percent(produced: pd.Series, meter: Meter) -> float:
    """`produced` is the sum of the turbines' power [kW], by time."""
    readings = _of_a_day_or_more(meter.readings)
    hourly = produced.resample("h").mean().dropna()
    first, stop = (hourly.index.searchsorted(readings[edge]) for edge in ("start", "end"))
    cumulative_mwh = np.r_[0, hourly.cumsum()] / KWH_PER_MWH
    hours = ((readings["end"] - readings["start"]) / HOUR).to_numpy()
    coverage = (stop - first) / hours
    is_compared = coverage >= LIMITS.min_coverage
    if hours[is_compared].sum() < LIMITS.min_days * (_DAY / HOUR):
        raise AnnpcError(
            f"{meter.source} has under {LIMITS.min_days} whole days in which every turbine's power is known too. "
            "Give it for the period of the turbines' rows."
        )
    turbines_mwh = ((cumulative_mwh[stop] - cumulative_mwh[first])[is_compared] / coverage[is_compared]).sum()
    meter_mwh = readings["mwh"][is_compared].sum()
    percent = float(100 * (1 - meter_mwh / turbines_mwh))
    lowest, highest = LIMITS.plausible_percent
    if not lowest <= percent <= highest:
        raise AnnpcError(
            f"{meter.source} has {meter_mwh:,.1f} MWh where the turbines have {turbines_mwh:,.1f}, which no electrical "
            "loss explains. Check its unit, and that it meters just these turbines."
        )
    return percent


def _of_a_day_or_more(readings: pd.DataFrame) -> pd.DataFrame:
    """Sum shorter readings by the day, and keep the days that they fill."""
    length = readings["end"] - readings["start"]
    if length.median() > _DAY / 2:
        return readings
    days = readings[["mwh"]].assign(length=length).groupby(readings["start"].dt.floor("D")).sum()
    days = days[days["length"] == _DAY].reset_index()
    return days.assign(end=days["start"] + _DAY)
