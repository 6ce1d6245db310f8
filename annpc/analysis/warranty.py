"""The gap in annual energy between a model's curve and a warranted curve, with its uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.analysis.conditions import Curve, site_curve
from annpc.analysis.noise import DailyNoise
from annpc.analysis.wind import AnnualWind
from annpc.documents.datasheet import datasheet_turbine
from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.physics.constants import Z_95

#: A share of the wind speed. An uncertainty as large as this was probably given in percent.
MAX_WIND_UNCERTAINTY = 0.5
#: A warranted curve whose top differs from the turbine's rated power by this factor is probably in another unit.
MAX_RATED_POWER_RATIO = 2


@dataclass(frozen=True)
class WarrantyGap:
    """The model's energy less the warranted curve's [MWh a year]. The uncertainty is that of a 95% interval."""

    warranted_mwh: float
    measured_mwh: float  # the model's, over its whole curve; unlike the IEC table's, which counts complete bins only
    gap_mwh: float
    gap_percent: float
    uncertainty_mwh: float
    uncertainty_percent: float


def warranty_gap(
    model: PowerCurveModel,
    warranted: pd.DataFrame,
    wind: AnnualWind,
    at: Mapping[str, float],
    wind_uncertainty: float,
) -> WarrantyGap:
    """Compare the model's curve at the conditions `at` with a table of `wind_speed` [m/s] and `power` [kW].

    The uncertainty has two independent parts, added in quadrature: the scatter of the model's held-out days, and the
    anemometer's standard uncertainty `wind_uncertainty`, which is a share of the wind speed.
    """
    _check_units(model, warranted, wind_uncertainty)
    curve = site_curve(model, at)
    _, _, cut_out = model.turbine_.speeds

    measured_mwh = _energy_with_speed_bias(curve, wind, cut_out, speed_factor=1.0)
    warranted_mwh = _warranted_energy(warranted, wind)
    gap_mwh = measured_mwh - warranted_mwh

    statistical_mwh = measured_mwh * _relative_standard_error(model)
    high_mwh = _energy_with_speed_bias(curve, wind, cut_out, speed_factor=1 + wind_uncertainty)
    low_mwh = _energy_with_speed_bias(curve, wind, cut_out, speed_factor=1 - wind_uncertainty)
    anemometer_mwh = (high_mwh - low_mwh) / 2
    uncertainty_mwh = Z_95 * float(np.hypot(statistical_mwh, anemometer_mwh))

    return WarrantyGap(
        warranted_mwh=warranted_mwh,
        measured_mwh=measured_mwh,
        gap_mwh=gap_mwh,
        gap_percent=100 * gap_mwh / warranted_mwh,
        uncertainty_mwh=uncertainty_mwh,
        uncertainty_percent=100 * uncertainty_mwh / warranted_mwh,
    )


def _check_units(model: PowerCurveModel, warranted: pd.DataFrame, wind_uncertainty: float) -> None:
    if not 0 <= wind_uncertainty < MAX_WIND_UNCERTAINTY:
        raise AnnpcError(f"The wind uncertainty is a share, such as 0.02 for 2%; it is {wind_uncertainty}.")
    top_power = warranted["power"].max()
    rated_power = model.turbine_.rated_power
    if not 1 / MAX_RATED_POWER_RATIO < top_power / rated_power < MAX_RATED_POWER_RATIO:
        raise AnnpcError(
            f"The warranted curve tops out at {top_power:g} kW and the turbine at "
            f'{rated_power:g}. Put the unit in its header, as in "power (kW)".'
        )


def _energy_with_speed_bias(curve: Curve, wind: AnnualWind, cut_out: float, speed_factor: float) -> float:
    """Return the curve's annual energy [MWh] with each wind speed scaled by a factor. The cut-out does not move."""
    return wind.energy(lambda speed: curve(np.minimum(speed * speed_factor, cut_out)), cut_out)


def _warranted_energy(warranted: pd.DataFrame, wind: AnnualWind) -> float:
    """Return the annual energy [MWh] of the warranted points, joined by straight lines, up to their own cut-out."""
    _, _, cut_out = datasheet_turbine(warranted, {}).speeds
    return wind.energy(lambda speed: np.interp(speed, warranted["wind_speed"], warranted["power"], left=0), cut_out)


def _relative_standard_error(model: PowerCurveModel) -> float:
    """Return the standard error of the model's energy, as a share. A datasheet has no measured days, and so none."""
    if not model.records_.days:
        return 0.0
    noise = DailyNoise.of(model)
    return np.sqrt(noise.variance / max(noise.days, 1))
