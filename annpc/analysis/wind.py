"""The wind that an annual energy is for, and a curve's energy in it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.conditions import Curve, site_curve
from annpc.errors import AnnpcError, warn
from annpc.models.base import PowerCurveModel
from annpc.models.climate import WindYear
from annpc.models.inputs import as_frame
from annpc.models.records import WindRecord
from annpc.physics.seasons import month_names
from annpc.physics.weibull import Weibull
from annpc.schema import MAST_SPEED

HOURS_PER_YEAR = 8760
DEFAULT_MEAN_SPEED = 7.5
_SHAPE_FACTORS = np.geomspace(0.7, 1.4, 25)  # any further, and it would no longer look like the measured wind


def yearly_energy(curve: Curve, climate: Weibull, up_to: float, step: float = 0.05) -> float:
    """Return the IEC sum [MWh] over bins of this width, for a curve in kW."""
    speed = np.append(np.arange(0, up_to - step / 2, step), up_to)
    power = curve(speed)
    return float(HOURS_PER_YEAR * np.diff(climate.cdf(speed)) @ (power[1:] + power[:-1]) / 2 / 1000)


@dataclass(frozen=True)
class Wind:
    """A year of free wind: as it was measured, or else a distribution. `weibull` is then only its likeness."""

    words: str
    weibull: Weibull
    measured: WindRecord | None = None
    series: WindYear | None = None  # its rows, with the wind as the model's anemometer reads it

    def energy(self, curve: Curve, cut_out: float) -> float:
        """Return a year's energy [MWh] of a curve in kW."""
        if self.measured is None:
            return yearly_energy(curve, self.weibull, cut_out)
        power = curve(self.measured.speed) * (self.measured.speed <= cut_out)
        return float(HOURS_PER_YEAR * self.measured.share @ power / 1000)

    def weibull_for(self, model: PowerCurveModel) -> Weibull:
        """Return the Weibull wind that has this one's mean cube, and gives this turbine the same energy.

        Real winds are no Weibulls, and the usual fit errs most where a turbine at a calm site makes its energy.
        """
        curve, cut_out, usual = site_curve(model), model.turbine_.speeds[2], self.weibull
        wanted = self.energy(curve, cut_out)
        shapes = usual.shape * _SHAPE_FACTORS
        excess = np.array([yearly_energy(curve, usual.with_shape(shape), cut_out) - wanted for shape in shapes])
        crossings = np.flatnonzero(excess[:-1] * excess[1:] < 0)
        if not len(crossings):
            return usual.with_shape(shapes[np.abs(excess).argmin()])
        i = crossings[np.abs(shapes[crossings] - usual.shape).argmin()]
        return usual.with_shape(shapes[i] + (shapes[i + 1] - shapes[i]) * excess[i] / (excess[i] - excess[i + 1]))

    @classmethod
    def distributed(cls, weibull: Weibull, origin: str = "") -> Self:
        return cls(f"a Weibull wind of scale {weibull.scale:.2f} m/s and shape {weibull.shape:.2f}{origin}", weibull)

    @classmethod
    def rayleigh(cls, mean: float, origin: str = "") -> Self:
        return cls(f"a Rayleigh wind of mean {mean:g} m/s{origin}", Weibull.rayleigh(mean))

    @classmethod
    def of_training(cls, model: PowerCurveModel) -> Self | None:
        if (own := model.records_.wind) is None:
            return None
        free = WindRecord(model.free_speed(own.speed), own.share)
        words = f"the wind of the training data, with a mean of {free.share @ free.speed:.2f} m/s"
        return cls(words, Weibull.with_energy_of(free.speed, free.share), free)

    @classmethod
    def of_series(cls, model: PowerCurveModel, series: pd.DataFrame) -> Self:
        """A table with power, or with a mast's wind beside its own, is the turbine's. Any other holds free wind."""
        year = WindYear.of(as_frame(series))
        _warn_of_seasons("The series", year.lacking_months or ())
        of_turbine = "power" in year.rows or MAST_SPEED in year.rows
        own, free = (
            (year.speed, model.free_speed(year.speed)) if of_turbine else (model.own_speed(year.speed), year.speed)
        )
        weibull = Weibull.with_energy_of(free, year.weight)
        words = f"a series of {len(free):,} rows with a mean wind of {year.weight @ free:.2f} m/s"
        rows = WindYear(year.rows.assign(wind_speed=own), own, year.weight, year.lacking_months)
        return cls(words, weibull, WindRecord(free, year.weight), rows)


def chosen_wind(
    model: PowerCurveModel,
    mean_speed: float | None,
    weibull: tuple[float, float] | None,
    series: pd.DataFrame | None,
    fit: bool,
) -> Wind:
    if sum(given is not None for given in (mean_speed, weibull, series)) > 1:
        raise AnnpcError("Give the wind one way only: a mean speed, a Weibull distribution or a time series.")
    if fit and series is None:
        raise AnnpcError("There is no wind to fit a Weibull distribution to. Give a time series with --wind.")
    if series is not None:
        wind = Wind.of_series(model, series)
        return Wind.distributed(wind.weibull_for(model), ", fitted to the series") if fit else wind
    if weibull is not None:
        return Wind.distributed(Weibull(*weibull))
    return _default_wind(model) if mean_speed is None else Wind.rayleigh(mean_speed)


def _default_wind(model: PowerCurveModel) -> Wind:
    if wind := Wind.of_training(model):
        if model.origin_.lacking_months is None:
            warn("The training data has no times and is under a year, so it may lack seasons. Give a year with --wind.")
        _warn_of_seasons("The training data", model.origin_.lacking_months or ())
        return wind
    way_out = "Train again on measured data, or give --mean-speed, --weibull or --wind."
    if fitted := model.origin_.weibull:
        warn(
            "This older checkpoint lacks its training data's wind, so aep falls back on a Weibull fit of it, "
            f"which reads several percent high on real turbines. {way_out}"
        )
        free = Weibull(float(model.free_speed(np.array(fitted.scale))), fitted.shape)
        return Wind.distributed(free, ", fitted to the training data")
    warn(f"The model has no record of a wind, so aep falls back on a mean of {DEFAULT_MEAN_SPEED} m/s. {way_out}")
    return Wind.rayleigh(DEFAULT_MEAN_SPEED, " (assumed, as no wind was given)")


def _warn_of_seasons(subject: str, lacking: tuple[int, ...]) -> None:
    if lacking:
        warn(
            f"{subject} covers only {12 - len(lacking)} of the 12 months in full, so its seasons are taken for the "
            f"whole year. Missing in whole or in part: {month_names(lacking)}."
        )
