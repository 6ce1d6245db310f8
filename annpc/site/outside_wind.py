"""An outside wind by the hour, and the check of its clock against the site's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, warn
from annpc.physics.angles import bearing


@dataclass(frozen=True)
class OutsideWindLimits:
    """Thresholds for an outside wind."""

    #: Hours. A weather model's values may be up to six hours apart. The hours between are interpolated.
    max_step_hours: int = 6
    #: Hours either way, within which a wrong clock is sought. No time zone is further off.
    max_offset_hours: int = 24
    #: Hours. One hour is within a weather model's own timing, and the hours around each row make up for it.
    min_offset_hours: int = 2
    #: By how much the correlation must be higher with the clock moved. Less is chance.
    min_correlation_gain: float = 0.01
    #: Hours that both must have. A week holds a few changes of weather, which show the clock.
    min_shared_hours: int = 168
    #: Real reanalyses and forecasts have 0.75 and more. Under this, the wind is that of another place or year.
    min_correlation: float = 0.5


LIMITS = OutsideWindLimits()
HOUR = pd.Timedelta(hours=1)


def by_hour(wind: pd.DataFrame) -> pd.DataFrame:
    """Return each hour's mean signals, indexed by the start of the hour, with NaN in a gap."""
    signals = wind.drop(columns="power", errors="ignore").set_index("time")
    if "wind_direction" in signals:
        angle = np.radians(signals.pop("wind_direction"))
        signals = signals.assign(east=np.sin(angle), north=np.cos(angle))
    hourly = signals.resample("h").mean()

    is_blank = hourly["wind_speed"].isna()
    blank_hours = is_blank.groupby((~is_blank).cumsum()).transform("sum")
    is_between_steps = is_blank & (blank_hours < LIMITS.max_step_hours)
    hourly = hourly.mask(is_between_steps, hourly.interpolate(limit_area="inside"), axis=0)
    if "east" in hourly:
        hourly["wind_direction"] = bearing(hourly.pop("east").to_numpy(), hourly.pop("north").to_numpy())
    return hourly


def clock_offset(outside_speed: pd.Series, at_site: pd.Series, source: str) -> pd.Timedelta:
    """Return how much later the outside wind's stamps are than the site's. Refuse a wind of another place.

    Both series are hourly. `at_site` is a power or a wind speed, which is compared by its ranks.
    """
    site_ranks = at_site.dropna().rank()
    offsets = range(-LIMITS.max_offset_hours, LIMITS.max_offset_hours + 1)
    shifted = {hours: outside_speed.reindex(site_ranks.index + hours * HOUR).to_numpy() for hours in offsets}
    if np.isfinite(shifted[0]).sum() < LIMITS.min_shared_hours or site_ranks.nunique() == 1:
        return 0 * HOUR
    with np.errstate(invalid="ignore", divide="ignore"):  # of a constant wind
        correlations = pd.DataFrame(shifted, site_ranks.index).corrwith(site_ranks).fillna(0)
    best = int(correlations.idxmax())
    if correlations[best] < LIMITS.min_correlation:
        raise AnnpcError(
            f"The wind of {source} does not go with the site's: their correlation is {correlations[best]:.2f}. "
            "Check its place, its dates and the order of day and month."
        )
    if abs(best) < LIMITS.min_offset_hours or correlations[best] - correlations[0] < LIMITS.min_correlation_gain:
        return 0 * HOUR
    return best * HOUR


def warn_of_clock(offset: pd.Timedelta, source: str) -> None:
    if offset:
        warn(f"{source}: {clock_in_words(offset)} That is allowed for. One of the two probably needs its time_zone.")


def clock_in_words(offset: pd.Timedelta) -> str:
    hours = round(offset / HOUR)
    return f"The wind's clock is {abs(hours)} hours {'ahead of' if hours > 0 else 'behind'} the site's."
