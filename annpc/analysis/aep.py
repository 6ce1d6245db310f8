"""Annual energy production."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd

from annpc.analysis.conditions import check_kilowatts, site_curve, stated_conditions
from annpc.analysis.noise import DailyNoise
from annpc.errors import AnnpcError, warn
from annpc.models.base import PowerCurveModel
from annpc.models.inputs import as_frame, training_values
from annpc.models.registry import as_model
from annpc.physics.air import STANDARD_DENSITY
from annpc.physics.weibull import Weibull
from annpc.scada.datasheet import datasheet_turbine, read_datasheet
from annpc.schema import BIN_WIDTH, FloatArray, PathLike

HOURS_A_YEAR = 8760
_USUAL_MEAN_SPEED = 7.5
Curve = Callable[[FloatArray], FloatArray]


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

    The wind is one of: a Rayleigh `mean_speed` [m/s]; a `weibull` (scale, shape); a time `series`, row by row
    or with `fit_weibull`; or else that of the training data. `at` states other inputs, which otherwise vary as
    they did in training. `warranted` is a curve at 1.225 kg/m³, or the density in `at`. `wind_uncertainty` is the
    anemometer's standard uncertainty, as a share.
    """
    model = as_model(model)
    check_kilowatts(model)
    climate, wind = _climate(model, mean_speed, weibull, series, fit_weibull)
    curve, cut_out = site_curve(model, at), model.turbine_.speeds[2]
    conditions = {name: value for name, value in stated_conditions(model, at).items() if name in (at or {})}
    if not _spans_the_slope(model):
        seen = model.inputs_[0]
        warn(f"The model saw winds of only {seen.low:.1f} to {seen.high:.1f} m/s. The rest of its curve is a guess.")
    if not 3 < climate.mean < 14:
        warn(f"That is a mean wind of {climate.mean:.1f} m/s. Check its unit, and that the scale precedes the shape.")
    if series is None or fit_weibull:
        energy = yearly_energy(curve, climate, cut_out)
    else:
        energy, wind = _from_series(model, as_frame(series), curve if conditions else None)
    gap = None
    if warranted is not None:
        points = read_datasheet(warranted)
        gap = _gap(model, points, climate, {"air_density": STANDARD_DENSITY, **(at or {})}, wind_uncertainty)
    factor = 1000 * energy / (HOURS_A_YEAR * model.turbine_.rated_power)
    return AnnualEnergy(energy, factor, wind, climate, conditions, _iec_table(model, curve), gap)


def yearly_energy(curve: Curve, climate: Weibull, up_to: float, step: float = 0.05) -> float:
    """Return the IEC sum [MWh] over bins of this width, for a curve in kW."""
    speed = np.append(np.arange(0, up_to - step / 2, step), up_to)
    power = curve(speed)
    return float(HOURS_A_YEAR * np.diff(climate.cdf(speed)) @ (power[1:] + power[:-1]) / 2 / 1000)


def _climate(
    model: PowerCurveModel,
    mean_speed: float | None,
    weibull: tuple[float, float] | None,
    series: pd.DataFrame | None,
    fit: bool,
) -> tuple[Weibull, str]:
    if sum(given is not None for given in (mean_speed, weibull, series)) > 1:
        raise AnnpcError("Give the wind one way only: a mean speed, a Weibull distribution or a time series.")
    if fit and series is None:
        raise AnnpcError("There is no wind to fit a Weibull distribution to. Give a time series with --wind.")
    if series is not None:
        climate, origin = (
            Weibull.fit(training_values(as_frame(series), "wind_speed")),
            ", fitted to the series",
        )
    elif weibull is not None:
        climate, origin = Weibull(*weibull), ""
    elif mean_speed is None and model.origin_.weibull:
        climate, origin = model.origin_.weibull, ", fitted to the training data"
    else:
        mean = _USUAL_MEAN_SPEED if mean_speed is None else mean_speed
        assumed = " (assumed, as no wind was given)" if mean_speed is None else ""
        return Weibull.rayleigh(mean), f"a Rayleigh wind of mean {mean:g} m/s{assumed}"
    return climate, f"a Weibull wind of scale {climate.scale:.2f} m/s and shape {climate.shape:.2f}{origin}"


def _from_series(model: PowerCurveModel, series: pd.DataFrame, stated: Curve | None) -> tuple[float, str]:
    """Use each row's own conditions, unless there is a curve for stated ones."""
    rows = series[np.isfinite(training_values(series, "wind_speed"))]
    if "time" in rows and rows["time"].dtype.kind == "M" and (months := rows["time"].dt.month.nunique()) < 12:
        warn(f"The series covers {months} of the 12 months, so its season is taken for the whole year.")
    wind = f"a series of {len(rows):,} rows with a mean wind of {rows['wind_speed'].mean():.2f} m/s"
    power = stated(rows["wind_speed"].to_numpy(float)) if stated else model.predict(rows)
    return float(power.mean()) * HOURS_A_YEAR / 1000, wind


def _spans_the_slope(model: PowerCurveModel) -> bool:
    ends = model.curve([model.inputs_[0].low, model.envelope_.last]) / model.turbine_.rated_power
    return bool(ends[0] < 0.1 and (ends[1] > 0.85 or model.envelope_.last > model.turbine_.speeds[1]))


def _iec_table(model: PowerCurveModel, curve: Curve) -> pd.DataFrame:
    """Measured energy counts nothing beyond the last bin with data; extrapolated energy holds it to cut-out."""
    cut_out = model.turbine_.speeds[2]
    last_bin = min(BIN_WIDTH * round(model.inputs_[0].high / BIN_WIDTH), cut_out)
    rows = []
    for mean in range(4, 12):
        climate = Weibull.rayleigh(mean)
        measured = yearly_energy(curve, climate, last_bin, BIN_WIDTH)
        extrapolated = yearly_energy(lambda speed: curve(np.minimum(speed, last_bin)), climate, cut_out, BIN_WIDTH)
        rows.append((mean, measured, extrapolated, measured >= 0.95 * extrapolated and _spans_the_slope(model)))
    return pd.DataFrame(rows, columns=["mean_wind_speed", "measured_mwh", "extrapolated_mwh", "complete"])


def _gap(
    model: PowerCurveModel,
    points: pd.DataFrame,
    climate: Weibull,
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
        return yearly_energy(lambda v: curve(np.minimum(v * bias, cut_out)), climate, cut_out)

    end = datasheet_turbine(points, {}).speeds[2]
    promised = yearly_energy(lambda v: np.interp(v, points["wind_speed"], points["power"], left=0), climate, end)
    statistical = 0.0  # of a datasheet, which has no measured days
    if model.records_.days:
        noise = DailyNoise.of(model)
        statistical = measured() * np.sqrt(noise.variance / max(noise.days, 1))
    anemometer = (measured(1 + wind_uncertainty) - measured(1 - wind_uncertainty)) / 2
    gap, uncertainty = measured() - promised, 1.96 * float(np.hypot(statistical, anemometer))
    return WarrantyGap(promised, measured(), gap, 100 * gap / promised, uncertainty, 100 * uncertainty / promised)
