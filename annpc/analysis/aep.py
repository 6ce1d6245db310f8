"""Annual energy production (AEP): a model's gross energy in a year of wind, and its gap to a warranted curve.

`wind.py` describes the year of wind, `conditions.py` turns the model into a curve of wind speed alone, and `iec.py`
makes the table for standard Rayleigh winds.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

import pandas as pd

from annpc.analysis.conditions import Curve, check_kilowatts, known_density, site_curve, stated_conditions
from annpc.analysis.iec import covers_partial_load, iec_table
from annpc.analysis.warranty import WarrantyGap, warranty_gap
from annpc.analysis.wind import DEFAULT_MEAN_SPEED, HOURS_PER_YEAR, AnnualWind, choose_wind
from annpc.documents.datasheet import read_datasheet
from annpc.errors import warn
from annpc.models.base import PowerCurveModel
from annpc.models.registry import as_model
from annpc.physics.air import STANDARD_DENSITY
from annpc.physics.constants import KWH_PER_MWH
from annpc.physics.weibull import Weibull
from annpc.schema import PathLike

#: m/s. An annual mean outside this range suggests another unit, or a Weibull scale and shape given in reverse.
MIN_PLAUSIBLE_MEAN_SPEED = 3
MAX_PLAUSIBLE_MEAN_SPEED = 14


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
    wind: str
    weibull: Weibull
    conditions: dict[str, float]
    iec_table: pd.DataFrame = field(repr=False)
    warranty: WarrantyGap | None = None


@dataclass(frozen=True)
class EnergyRanking:
    """The annual energy of several checkpoints in the same wind, by the checkpoint's name."""

    models: dict[str, PowerCurveModel]
    results: dict[str, AnnualEnergy]
    warranted: pd.DataFrame | None

    @property
    def table(self) -> pd.DataFrame:
        """A row for each checkpoint, with the highest energy first."""
        rows = []
        for name, result in self.results.items():
            row = {"checkpoint": name, "aep_mwh": result.aep_mwh, "capacity_factor": result.capacity_factor}
            if result.warranty:
                row |= asdict(result.warranty)
            rows.append(row)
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
    at = at or {}
    wind = choose_wind(model, mean_speed=mean_speed, weibull=weibull, series=series, fit_weibull=fit_weibull)
    curve = site_curve(model, at)
    conditions = {name: value for name, value in stated_conditions(model, at).items() if name in at}
    _warn_of_doubtful_inputs(model, wind)

    if wind.series and not conditions:
        # Each row of the series has its own density, direction and so on, so it is predicted as it stands.
        mean_power = float(wind.series.weight @ model.predict(wind.series.rows))
        energy = mean_power * HOURS_PER_YEAR / KWH_PER_MWH
    else:
        _, _, cut_out = model.turbine_.speeds
        energy = wind.energy(curve, cut_out)

    warranty = None
    if warranted is not None:
        warranty_conditions = {"air_density": STANDARD_DENSITY, **at}
        warranty = warranty_gap(model, read_datasheet(warranted), wind, warranty_conditions, wind_uncertainty)

    return AnnualEnergy(
        aep_mwh=energy,
        capacity_factor=KWH_PER_MWH * energy / (HOURS_PER_YEAR * model.turbine_.rated_power),
        wind=wind.description,
        weibull=wind.weibull,
        conditions=conditions,
        iec_table=iec_table(model, curve),
        warranty=warranty,
    )


def excess_energy(model: PowerCurveModel, curve: Curve, at: Mapping[str, float]) -> float:
    """Return by what share a curve's energy exceeds that of `aep`, at the density in `at` if there is one."""
    density = {}
    if "air_density" in at and known_density(model):
        density["air_density"] = at["air_density"]

    wind = AnnualWind.of_training(model)
    if wind is None:
        fitted = model.origin_.weibull
        wind = AnnualWind.of_weibull(fitted) if fitted else AnnualWind.of_rayleigh(DEFAULT_MEAN_SPEED)

    _, _, cut_out = model.turbine_.speeds
    return wind.energy(curve, cut_out) / wind.energy(site_curve(model, density), cut_out) - 1


def _warn_of_doubtful_inputs(model: PowerCurveModel, wind: AnnualWind) -> None:
    """Warn if the model was trained on only part of its curve, or the mean wind speed is implausible."""
    if not covers_partial_load(model):
        speeds = model.inputs_[0]
        warn(
            f"The model saw winds of only {speeds.low:.1f} to {speeds.high:.1f} m/s. The rest of its curve is a guess."
        )
    mean = wind.weibull.mean
    if not MIN_PLAUSIBLE_MEAN_SPEED < mean < MAX_PLAUSIBLE_MEAN_SPEED:
        warn(f"That is a mean wind of {mean:.1f} m/s. Check its unit, and that the scale precedes the shape.")
