"""Warns if a table's power may be in percent of rated, but the record that would say so is lost.

Every other signal of a table that annpc has read is in one fixed unit. Power is in kW or in percent, and only the
table's `Provenance` says which. `pd.concat` and `merge` drop that record unless all their parts have the same.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from annpc.errors import warn
from annpc.scada.provenance import MAX_PERCENT, Provenance
from annpc.scada.units import MIN_TURBINE_KW
from annpc.schema import OK, WEATHER, FloatArray


@dataclass(frozen=True)
class PercentLimits:
    """What makes a power look like percent of rated."""

    #: The quantile that stands for the top power, so that a few spikes do not decide.
    top_quantile: float = 0.99
    #: A table that annpc never read is suspected only if its top power lies this near to 100.
    full_power_range: tuple[float, float] = (95, 105)
    #: Rows, a day of 10-minute means. A table is searched for a part in percent in blocks of this length.
    block_rows: int = 144
    #: m/s. Below this speed, the power is small in any unit.
    min_wind_speed: float = 6
    #: Rows above that speed that the part in percent must have.
    min_rows: int = 72
    #: Correlation of that part's power with wind speed. A turbine that is derated to a low power has less.
    min_correlation: float = 0.7
    #: The power of the other rows at the same wind speed, over that part's. A small turbine's calm days give 1.
    min_power_ratio: float = 2


LIMITS = PercentLimits()


def has_columns_of_annpc(table: pd.DataFrame) -> bool:
    """Tell whether a table has the weather columns that reading adds, or the flags that cleaning adds."""
    if any(name in WEATHER for name in table.columns):
        return True
    return "flag" in table and bool(table["flag"].isin([OK]).to_numpy().any())


def warn_if_power_unit_is_lost(table: Any, power: Any, rated_power: float | None) -> None:
    """Warn if `table` has no record of its unit, and all or part of its `power` looks like percent of rated.

    Bare arrays, and values that are no numbers, are passed over.
    """
    if not isinstance(table, pd.DataFrame) or "wind_speed" not in table or Provenance.of(table).source:
        return
    try:
        rows = table.filter(["turbine_id"]).assign(
            wind_speed=table["wind_speed"].to_numpy(float), power=np.asarray(power, float).ravel()
        )
    except (TypeError, ValueError):
        return
    warn_if_like_percent(rows, rated_power, was_read_before=has_columns_of_annpc(table))


def warn_if_like_percent(rows: pd.DataFrame, rated_power: float | None, was_read_before: bool) -> None:
    """Do the same for `rows` with a numeric `wind_speed` and `power`, which are known to have no record."""
    power = rows["power"].to_numpy(float)
    known = power[np.isfinite(power)]
    if not len(known):
        return
    top = np.quantile(known, LIMITS.top_quantile)
    if top > MAX_PERCENT:
        if _has_part_in_percent(rows, power):
            warn(
                "This table seems to join tables of different units: part of its power looks like % of rated. All of "
                "it is taken as kW. Read each part with its rating (--rated-power, or turbine= in read_scada) before "
                "joining them, or confirm the unit with read.units.power=kW."
            )
        return
    if rated_power is not None and rated_power <= MAX_PERCENT:  # the user knows of its size
        return
    lowest, highest = (MIN_TURBINE_KW, MAX_PERCENT) if was_read_before else LIMITS.full_power_range
    if lowest < top <= highest:
        warn(
            f"The power reaches only {top:.0f}, and the table has no record of its unit, which pd.concat, merge and "
            "CSV files lose. It is taken as kW, though it may be % of rated. Name the unit with "
            '--set read.units.power=% or kW, or with annpc.read_scada(table, units={"power": "%"}).'
        )


def _has_part_in_percent(rows: pd.DataFrame, power: FloatArray) -> bool:
    """Tell whether blocks of rows that stay within percent follow a power curve far below that of the other rows."""
    wind_speed = rows["wind_speed"].to_numpy(float)
    running = (wind_speed >= LIMITS.min_wind_speed) & np.isfinite(wind_speed + power) & (power > 0)
    if (running & (power <= MAX_PERCENT)).sum() < LIMITS.min_rows:
        return False
    turbine = pd.Series(pd.factorize(rows["turbine_id"])[0] if "turbine_id" in rows else np.zeros(len(rows)))
    block = turbine.groupby(turbine).cumcount() // LIMITS.block_rows
    block_top = pd.Series(power).groupby([turbine, block]).transform("max").to_numpy()

    curve = pd.DataFrame({"wind_speed": wind_speed, "power": power, "bin": np.round(wind_speed)})
    low = curve[running & (block_top <= MAX_PERCENT)]
    others = curve[running & (block_top > MAX_PERCENT)]
    if len(low) < LIMITS.min_rows or low["power"].nunique() < 2 or low["wind_speed"].nunique() < 2:
        return False
    if low["wind_speed"].rank().corr(low["power"].rank()) < LIMITS.min_correlation:
        return False
    power_of_others = low["bin"].map(others.groupby("bin")["power"].median())
    ratios = (power_of_others / low["power"]).dropna()
    return len(ratios) > 0 and bool(ratios.median() > LIMITS.min_power_ratio)
