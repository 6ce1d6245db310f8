"""The year of wind that an annual energy is computed for, and a power curve's energy in that wind.

The wind is a Rayleigh or Weibull distribution, a time series, or that of the model's training data. All speeds are
free-stream speeds, which differ from the turbine's own only for a model with a nacelle transfer function.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.conditions import Curve, site_curve
from annpc.errors import AnnpcError, warn
from annpc.models.base import PowerCurveModel
from annpc.models.climate import WindYear
from annpc.models.inputs import as_frame
from annpc.models.records import WindRecord
from annpc.physics.constants import KWH_PER_MWH
from annpc.physics.seasons import month_names
from annpc.physics.weibull import Weibull
from annpc.schema import MAST_SPEED, FloatArray

HOURS_PER_YEAR = 8760
#: m/s. The mean of the Rayleigh wind that is assumed if none is given and the model has no record of one.
DEFAULT_MEAN_SPEED = 7.5
#: m/s. The step of the sum over wind speed: a tenth of the usual bin, so that the sum follows the curve's bends.
INTEGRATION_STEP = 0.05
#: The Weibull shapes that a fit tries, as multiples of its first guess. Beyond these it would not resemble the data.
SHAPE_FACTORS = np.geomspace(0.7, 1.4, 25)


def bin_edges(up_to: float, step: float) -> FloatArray:
    """Return wind speeds from zero in equal steps, of which the last is moved to `up_to` [m/s]."""
    return np.append(np.arange(0, up_to - step / 2, step), up_to)


def yearly_energy(curve: Curve, climate: Weibull, up_to: float, step: float = INTEGRATION_STEP) -> float:
    """Return the annual energy [MWh] of a curve in kW, in a Weibull wind, for speeds from zero to `up_to`.

    Each bin of width `step` adds its hours a year, times the mean of the power at its two edges.
    """
    speed = bin_edges(up_to, step)
    power = curve(speed)
    hours = HOURS_PER_YEAR * np.diff(climate.cdf(speed))
    return float(hours @ (power[1:] + power[:-1]) / 2 / KWH_PER_MWH)


@dataclass(frozen=True)
class AnnualWind:
    """A year of free-stream wind, either as measured speeds or as a distribution."""

    #: What this wind is, for the user to read.
    description: str
    #: The distribution. For a measured wind it is only a fit, and the energy does not come from it.
    weibull: Weibull
    #: The measured speeds, each with its share of the year.
    measured: WindRecord | None = None
    #: The rows of a time series, with the wind speed as the model's own anemometer would read it.
    series: WindYear | None = None

    @classmethod
    def of_weibull(cls, weibull: Weibull, note: str = "") -> Self:
        description = f"a Weibull wind of scale {weibull.scale:.2f} m/s and shape {weibull.shape:.2f}{note}"
        return cls(description=description, weibull=weibull)

    @classmethod
    def of_rayleigh(cls, mean: float, note: str = "") -> Self:
        return cls(description=f"a Rayleigh wind of mean {mean:g} m/s{note}", weibull=Weibull.rayleigh(mean))

    @classmethod
    def of_training(cls, model: PowerCurveModel) -> Self | None:
        """Return the wind of the model's training data, or None if the model has no record of it."""
        recorded = model.records_.wind
        if recorded is None:
            return None
        free_speed = model.free_speed(recorded.speed)
        return cls(
            description=f"the wind of the training data, with a mean of {recorded.share @ free_speed:.2f} m/s",
            weibull=Weibull.with_energy_of(free_speed, recorded.share),
            measured=WindRecord(free_speed, recorded.share),
        )

    @classmethod
    def of_series(cls, model: PowerCurveModel, series: pd.DataFrame) -> Self:
        """Return the wind of a time series, in which each calendar month counts once.

        If the table has power, or a mast's wind speed as well, its `wind_speed` is taken to be from the turbine's own
        anemometer. Otherwise it is taken to be the free-stream speed.
        """
        year = WindYear.of(as_frame(series))
        _warn_of_missing_months("The series", year.lacking_months or ())
        if "power" in year.rows or MAST_SPEED in year.rows:
            own_speed = year.speed
            free_speed = model.free_speed(year.speed)
        else:
            own_speed = model.own_speed(year.speed)
            free_speed = year.speed
        mean_speed = year.weight @ free_speed
        return cls(
            description=f"a series of {len(free_speed):,} rows with a mean wind of {mean_speed:.2f} m/s",
            weibull=Weibull.with_energy_of(free_speed, year.weight),
            measured=WindRecord(free_speed, year.weight),
            series=replace(year, rows=year.rows.assign(wind_speed=own_speed), speed=own_speed),
        )

    def energy(self, curve: Curve, cut_out: float) -> float:
        """Return the annual energy [MWh] of a curve in kW."""
        if self.measured is None:
            return yearly_energy(curve, self.weibull, cut_out)
        power = curve(self.measured.speed) * (self.measured.speed <= cut_out)
        hours = HOURS_PER_YEAR * self.measured.share
        return float(hours @ power / KWH_PER_MWH)

    def equivalent_weibull(self, model: PowerCurveModel) -> Weibull:
        """Return the Weibull wind that has this wind's mean cube of speed, and gives this turbine the same energy.

        A real wind is not exactly Weibull, and at a calm site the usual fit errs most at the speeds that give the
        energy. So a range of shapes is tried, each with the same mean cube. If none matches, the closest is taken.
        """
        curve = site_curve(model)
        _, _, cut_out = model.turbine_.speeds
        target_mwh = self.energy(curve, cut_out)
        shapes = self.weibull.shape * SHAPE_FACTORS
        energies = np.array([yearly_energy(curve, self.weibull.with_shape(shape), cut_out) for shape in shapes])
        excess = energies - target_mwh

        sign_changes = np.flatnonzero(excess[:-1] * excess[1:] < 0)
        if not len(sign_changes):
            return self.weibull.with_shape(shapes[np.abs(excess).argmin()])

        # Interpolate linearly to zero excess, at the sign change that is nearest to the first guess.
        below = sign_changes[np.abs(shapes[sign_changes] - self.weibull.shape).argmin()]
        above = below + 1
        offset = (shapes[above] - shapes[below]) * excess[below] / (excess[below] - excess[above])
        return self.weibull.with_shape(shapes[below] + offset)


def choose_wind(
    model: PowerCurveModel,
    *,
    mean_speed: float | None,
    weibull: tuple[float, float] | None,
    series: pd.DataFrame | None,
    fit_weibull: bool,
) -> AnnualWind:
    """Return the wind that these arguments of `aep` ask for."""
    given = [option for option in (mean_speed, weibull, series) if option is not None]
    if len(given) > 1:
        raise AnnpcError("Give the wind one way only: a mean speed, a Weibull distribution or a time series.")
    if fit_weibull and series is None:
        raise AnnpcError("There is no wind to fit a Weibull distribution to. Give a time series with --wind.")

    if series is not None:
        wind = AnnualWind.of_series(model, series)
        if fit_weibull:
            return AnnualWind.of_weibull(wind.equivalent_weibull(model), ", fitted to the series")
        return wind
    if weibull is not None:
        return AnnualWind.of_weibull(Weibull(*weibull))
    if mean_speed is not None:
        return AnnualWind.of_rayleigh(mean_speed)
    return _default_wind(model)


def _default_wind(model: PowerCurveModel) -> AnnualWind:
    """Return the training data's wind; or else, with a warning, a Weibull fit of it or an assumed Rayleigh wind."""
    training_wind = AnnualWind.of_training(model)
    if training_wind:
        if model.origin_.lacking_months is None:
            warn("The training data has no times and is under a year, so it may lack seasons. Give a year with --wind.")
        _warn_of_missing_months("The training data", model.origin_.lacking_months or ())
        return training_wind

    advice = "Train again on measured data, or give --mean-speed, --weibull or --wind."
    fitted = model.origin_.weibull
    if fitted:
        warn(
            "This older checkpoint lacks its training data's wind, so aep falls back on a Weibull fit of it, "
            f"which reads several percent high on real turbines. {advice}"
        )
        free_scale = float(model.free_speed(np.array(fitted.scale)))
        return AnnualWind.of_weibull(Weibull(free_scale, fitted.shape), ", fitted to the training data")

    warn(f"The model has no record of a wind, so aep falls back on a mean of {DEFAULT_MEAN_SPEED} m/s. {advice}")
    return AnnualWind.of_rayleigh(DEFAULT_MEAN_SPEED, " (assumed, as no wind was given)")


def _warn_of_missing_months(subject: str, missing: tuple[int, ...]) -> None:
    if missing:
        warn(
            f"{subject} covers only {12 - len(missing)} of the 12 months in full, so its seasons are taken for the "
            f"whole year. Missing in whole or in part: {month_names(missing)}."
        )
