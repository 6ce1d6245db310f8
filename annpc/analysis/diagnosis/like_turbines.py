"""Find a turbine whose power curve has been lower than those of the like turbines of its site all along.

Its own model has learnt that curve, so no chart can show it. An anemometer that reads high gives just the same curve.
So a turbine is called weak only if something that needs no anemometer sets it apart too.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.analysis.losses.daily import DailyLosses
from annpc.analysis.losses.departures import WIND_SPEED, sums_by_bin
from annpc.analysis.sites import group_by_site
from annpc.models.control_curve import control_difference
from annpc.physics.constants import HOURS_PER_DAY, KWH_PER_MWH


@dataclass(frozen=True)
class LikeTurbineLimits:
    """Thresholds of the comparison. The healthy figures are those of La Haute Borne, Kelmarsh and Abruzzo."""

    #: Like turbines that it takes. Of just two turbines, either may be the odd one.
    min_like_turbines: int = 2
    #: Shares. Turbines are alike if their ratings and their top rotor speeds are this close.
    max_rating_difference: float = 0.03
    max_rotor_speed_difference: float = 0.05
    #: Share. A turbine with no such rating beside it is compared with those up to this far off. It may be one of them.
    max_odd_rating_difference: float = 0.25
    #: Running hours that a curve needs: two weeks'. And those that one of its bins needs.
    min_hours: float = 14 * HOURS_PER_DAY
    min_bin_hours: float = 1
    #: Share of the like turbines' energy. Healthy curves lie up to 4% under theirs.
    min_gap: float = 0.06
    #: Share of rated power. The gap must show under this, where a type with a lower rating has the same curve.
    max_partial_load: float = 0.7
    #: Degrees of pitch and percent of rotor speed, at a given power. Healthy turbines differ by half of this.
    min_control_difference: tuple[tuple[str, float], ...] = (("pitch", 0.5), ("rotor_speed", 2.5))
    #: Shares of rated power at which the control curves are compared. The median difference counts.
    control_range: tuple[tuple[str, float, float], ...] = (("pitch", 0.15, 0.85), ("rotor_speed", 0.1, 0.4))
    #: Share of the energy. Terrain and wakes put a site's least productive turbine up to 8% under the next.
    min_energy_gap: float = 0.12
    #: Hours of a day. With more that are stopped, curtailed, iced or unknown, its energy is not compared.
    max_held_up_hours: float = 1


LIMITS = LikeTurbineLimits()


@dataclass(frozen=True, eq=False)
class LowCurve:
    """A turbine whose curve is lower than those of its like."""

    name: str
    like_turbines: int
    #: Share of what they would make in its wind.
    gap: float
    #: Over the report's running hours.
    lost_mwh: float
    #: By bin of wind speed, its mean power and their median [kW], as `own` and `like`.
    curves: pd.DataFrame
    #: What else sets it apart, with the difference: `pitch` [°], `rotor_speed`, `full_power` and `energy` [%].
    other_signs: dict[str, float]


def low_curves(losses: Mapping[str, DailyLosses], odd_days: Mapping[str, pd.Index]) -> list[LowCurve]:
    """`odd_days` has each turbine's days with a lasting loss or with weather, which say nothing of its usual curve."""
    found = []
    for site in group_by_site(losses):
        curves = {name: _curve(turbine, odd_days[name]) for name, turbine in site.items()}
        site = {name: turbine for name, turbine in site.items() if len(curves[name])}
        for name, turbine in site.items():
            like = _like_turbines(turbine, {other: each for other, each in site.items() if other != name})
            if len(like) >= LIMITS.min_like_turbines:
                like_curve = pd.concat([curves[other]["power"] for other in like], axis=1).median(axis=1)
                found.append(_low_curve(name, turbine, curves[name].assign(like=like_curve).dropna(), like))
    return [each for each in found if each]


def _curve(turbine: DailyLosses, odd_days: pd.Index) -> pd.DataFrame:
    """Return the `hours` and the mean `power` [kW] by wind speed; or no rows, if the turbine ran too little."""
    departures = turbine.departures
    sums = sums_by_bin(departures[~departures["date"].isin(odd_days)], WIND_SPEED)
    curve = sums[["hours"]].assign(power=KWH_PER_MWH * (sums["expected"] - sums["lost"]) / sums["hours"])
    return curve[(curve["hours"] >= LIMITS.min_bin_hours) & (curve["hours"].sum() >= LIMITS.min_hours)]


def _like_turbines(turbine: DailyLosses, others: Mapping[str, DailyLosses]) -> dict[str, DailyLosses]:
    others = {name: each for name, each in others.items() if _has_like_rotor(turbine, each)}
    differences = {name: abs(turbine.rated_power / each.rated_power - 1) for name, each in others.items()}
    has_own_type = min(differences.values(), default=0) <= LIMITS.max_rating_difference
    limit = LIMITS.max_rating_difference if has_own_type else LIMITS.max_odd_rating_difference
    return {name: each for name, each in others.items() if differences[name] <= limit}


def _has_like_rotor(first: DailyLosses, second: DailyLosses) -> bool:
    """A larger rotor on the same generator turns more slowly."""
    if "rotor_speed" not in first.control or "rotor_speed" not in second.control:
        return True
    first_top, second_top = (each.control["rotor_speed"].curve.value.max() for each in (first, second))
    return bool(abs(first_top / second_top - 1) <= LIMITS.max_rotor_speed_difference)


def _low_curve(
    name: str, turbine: DailyLosses, curve: pd.DataFrame, like: Mapping[str, DailyLosses]
) -> LowCurve | None:
    like_rating = float(np.median([each.rated_power for each in like.values()]))
    gap = _gap(curve)
    if not min(gap, _gap(curve[curve["like"] < LIMITS.max_partial_load * like_rating])) >= LIMITS.min_gap:
        return None

    signs = _control_differences(turbine, like)
    if turbine.rated_power < (1 - LIMITS.max_rating_difference) * like_rating:
        signs["full_power"] = 100 * (turbine.rated_power / like_rating - 1)
    energy_gap = np.min([_energy_gap(turbine, other) for other in like.values()])
    if energy_gap >= LIMITS.min_energy_gap:
        signs["energy"] = -100 * float(energy_gap)

    departures = turbine.departures
    reported_hours = sums_by_bin(departures[departures["date"] >= turbine.daily.index[0]], WIND_SPEED)["hours"]
    lost_mwh = (reported_hours * (curve["like"] - curve["power"])).sum() / KWH_PER_MWH
    curves = curve[["power", "like"]].rename(columns={"power": "own"})
    return LowCurve(name, len(like), gap, float(lost_mwh), curves, signs)


def _gap(curve: pd.DataFrame) -> float:
    like_energy = (curve["hours"] * curve["like"]).sum()
    return float(1 - (curve["hours"] * curve["power"]).sum() / like_energy) if like_energy > 0 else 0.0


def _control_differences(turbine: DailyLosses, like: Mapping[str, DailyLosses]) -> dict[str, float]:
    """Return the control curves' differences from the like turbines' median, where they are large."""
    found = {}
    for signal, low, high in LIMITS.control_range:
        others = [each.control[signal].curve for each in like.values() if signal in each.control]
        if signal not in turbine.control or len(others) < LIMITS.min_like_turbines:
            continue
        own = turbine.control[signal].curve
        usual = pd.DataFrame([curve.at(own.power, turbine.rated_power) for curve in others]).median().to_numpy()
        is_compared = (own.power >= low * turbine.rated_power) & (own.power <= high * turbine.rated_power)
        difference = pd.Series(control_difference(signal, own.value, usual)[is_compared]).dropna().median()
        if abs(difference) >= dict(LIMITS.min_control_difference)[signal]:
            found[signal] = float(difference)
    return found


def _energy_gap(turbine: DailyLosses, other: DailyLosses) -> float:
    """Return the share by which a turbine made less than another, on the days when neither was held up."""
    energies = pd.concat([_energy_of_free_days(turbine), _energy_of_free_days(other)], axis=1, join="inner")
    own_energy, other_energy = energies.sum()
    has_enough_days = len(energies) * HOURS_PER_DAY >= LIMITS.min_hours
    return float(1 - own_energy / other_energy) if has_enough_days and other_energy > 0 else np.nan


def _energy_of_free_days(turbine: DailyLosses) -> pd.Series:
    days = turbine.daily
    held_up_hours = days[["stopped_hours", "curtailed_hours", "iced_hours", "unknown_hours", "excluded_hours"]]
    return days["produced_mwh"][held_up_hours.sum(axis=1) < LIMITS.max_held_up_hours]
