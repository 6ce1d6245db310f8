"""Annual energy production."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd

from annpc.analysis.conditions import Curve, check_kilowatts, known_density, site_curve, stated_conditions
from annpc.analysis.iec import iec_table, spans_the_slope
from annpc.analysis.noise import DailyNoise
from annpc.analysis.wind import DEFAULT_MEAN_SPEED, HOURS_PER_YEAR, Wind, chosen_wind
from annpc.documents.datasheet import datasheet_turbine, read_datasheet
from annpc.errors import AnnpcError, warn
from annpc.models.base import PowerCurveModel
from annpc.models.registry import as_model
from annpc.physics.air import STANDARD_DENSITY
from annpc.physics.weibull import Weibull
from annpc.schema import PathLike


@dataclass(frozen=True)
class WarrantyGap:
    """The model's energy less the warranted curve's [MWh a year]. The uncertainty is that of a 95% interval."""

    warranted_mwh: float
    measured_mwh: float
    gap_mwh: float
    gap_percent: float
    uncertainty_mwh: float
    uncertainty_percent: float


@dataclass(frozen=True)
class AnnualEnergy:
    """What `aep` returns.

    Attributes
    ----------
    aep_mwh, capacity_factor
        The gross energy of a year [MWh], and its share of a year at rated power.
    wind, weibull, conditions
        The wind that this is for, in words and as a distribution; and the other inputs.
    iec_table
        The measured and extrapolated energy [MWh] in Rayleigh winds of 4 to 11 m/s.
    warranty
        The gap to the warranted curve, if one was given.
    """

    aep_mwh: float
    capacity_factor: float
    wind: str  # the wind that the answer is for, in words
    weibull: Weibull
    conditions: dict[str, float]
    iec_table: pd.DataFrame = field(repr=False)
    warranty: WarrantyGap | None = None


@dataclass(frozen=True)
class EnergyRanking:
    """Several checkpoints in one wind, by name."""

    models: dict[str, PowerCurveModel]
    results: dict[str, AnnualEnergy]
    warranted: pd.DataFrame | None

    @property
    def table(self) -> pd.DataFrame:
        rows = [
            {"checkpoint": name, "aep_mwh": result.aep_mwh, "capacity_factor": result.capacity_factor}
            | (asdict(result.warranty) if result.warranty else {})
            for name, result in self.results.items()
        ]
        return pd.DataFrame(rows).sort_values("aep_mwh", ascending=False)


def aep(
    model: PowerCurveModel | PathLike,
    *,
    mean_speed: float | None = None,
    weibull: tuple[float, float] | None = None,
    series: pd.DataFrame | None = None,
    fit_weibull: bool = False,
    at: Mapping[str, float] | None = None,
    warranted: pd.DataFrame | PathLike | None = None,
    wind_uncertainty: float = 0.02,
) -> AnnualEnergy:
    """Return the gross energy of a year, with the turbine always available.

    Give the wind in one way, or in none for that of the training data.

    Parameters
    ----------
    model
        A trained model, or the path of a checkpoint or a run folder.
    mean_speed
        The mean of a Rayleigh wind [m/s].
    weibull
        The scale [m/s] and shape of a Weibull wind.
    series
        A table of wind, which is predicted row by row.
    fit_weibull
        Use a Weibull fit of `series` instead.
    at
        Other inputs, such as `air_density` [kg/m³]. Those left out vary as they did in training.
    warranted
        A curve [m/s, kW] to compare with, at 1.225 kg/m³ or the density in `at`.
    wind_uncertainty
        The anemometer's standard uncertainty, as a share.

    Returns
    -------
    AnnualEnergy
        With `aep_mwh`, `capacity_factor`, the `iec_table`, and any `warranty` gap.

    Notes
    -----
    The table follows IEC 61400-12-1.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("iec-bins").fit(data, data.power)
    >>> print(round(annpc.aep(model, mean_speed=7.5).aep_mwh, -3))
    7000.0
    """
    model = as_model(model)
    check_kilowatts(model)
    wind = chosen_wind(model, mean_speed, weibull, series, fit_weibull)
    curve, cut_out = site_curve(model, at), model.turbine_.speeds[2]
    conditions = {name: value for name, value in stated_conditions(model, at).items() if name in (at or {})}
    if not spans_the_slope(model):
        seen = model.inputs_[0]
        warn(f"The model saw winds of only {seen.low:.1f} to {seen.high:.1f} m/s. The rest of its curve is a guess.")
    if not 3 < wind.weibull.mean < 14:
        mean = wind.weibull.mean
        warn(f"That is a mean wind of {mean:.1f} m/s. Check its unit, and that the scale precedes the shape.")
    if wind.series and not conditions:  # each row has its own
        energy = float(wind.series.weight @ model.predict(wind.series.rows)) * HOURS_PER_YEAR / 1000
    else:
        energy = wind.energy(curve, cut_out)
    gap = None
    if warranted is not None:
        points = read_datasheet(warranted)
        gap = _gap(model, points, wind, {"air_density": STANDARD_DENSITY, **(at or {})}, wind_uncertainty)
    factor = 1000 * energy / (HOURS_PER_YEAR * model.turbine_.rated_power)
    return AnnualEnergy(energy, factor, wind.words, wind.weibull, conditions, iec_table(model, curve), gap)


def excess_energy(model: PowerCurveModel, curve: Curve, at: Mapping[str, float]) -> float:
    """Return by what share a curve's energy exceeds that of `aep`, at the density in `at` if there is one."""
    stated = {name: value for name, value in at.items() if name == "air_density" and known_density(model)}
    fitted = model.origin_.weibull
    wind = Wind.of_training(model) or (Wind.distributed(fitted) if fitted else Wind.rayleigh(DEFAULT_MEAN_SPEED))
    cut_out = model.turbine_.speeds[2]
    return wind.energy(curve, cut_out) / wind.energy(site_curve(model, stated), cut_out) - 1


def _gap(
    model: PowerCurveModel,
    points: pd.DataFrame,
    wind: Wind,
    at: Mapping[str, float],
    wind_uncertainty: float,
) -> WarrantyGap:
    if not 0 <= wind_uncertainty < 0.5:
        raise AnnpcError(f"The wind uncertainty is a share, such as 0.02 for 2%; it is {wind_uncertainty}.")
    if not 0.5 < points["power"].max() / model.turbine_.rated_power < 2:
        raise AnnpcError(
            f"The warranted curve tops out at {points['power'].max():g} kW and the turbine at "
            f'{model.turbine_.rated_power:g}. Put the unit in its header, as in "power (kW)".'
        )
    curve, cut_out = site_curve(model, at), model.turbine_.speeds[2]

    def measured(bias: float = 1.0) -> float:
        return wind.energy(lambda v: curve(np.minimum(v * bias, cut_out)), cut_out)

    end = datasheet_turbine(points, {}).speeds[2]
    promised = wind.energy(lambda v: np.interp(v, points["wind_speed"], points["power"], left=0), end)
    statistical = 0.0  # of a datasheet, which has no measured days
    if model.records_.days:
        noise = DailyNoise.of(model)
        statistical = measured() * np.sqrt(noise.variance / max(noise.days, 1))
    anemometer = (measured(1 + wind_uncertainty) - measured(1 - wind_uncertainty)) / 2
    gap, uncertainty = measured() - promised, 1.96 * float(np.hypot(statistical, anemometer))
    return WarrantyGap(promised, measured(), gap, 100 * gap / promised, uncertainty, 100 * uncertainty / promised)
