"""The terms of the ridge regression of a turbine's power on the power of reference turbines.

The regression is a sum of terms. Each is a piecewise-linear function, of the references' mean power or of the wind
direction, times a multiplier. The function's values at its knots are the coefficients.

    function of    multiplier                          what it describes
    mean power     1                                   the basic relation between the turbine and its references
    mean power     slope × power variability           the effect of the air's stability on that relation
    direction      slope                               speed-up by terrain, and wakes
    direction      slope × centred mean power          how those change with the load
    direction      slope × power variability           how they change with the air's stability
    direction      slope × direction variability       how they change when the direction swings
    direction      a reference's power − mean power    which reference matters most; for each, and for its hourly mean

Terrain and wakes act on the wind speed, so the slope of the power curve converts their effect to power. Variability
from row to row stands in for the stability, which SCADA does not measure. Power is a share of rated power.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import block_diag

from annpc.physics.angles import signed_angle
from annpc.schema import FloatArray
from annpc.site.averages import centred_rolling_mean, weighted_mean

#: Knots of the functions of mean power, closest together where a power curve bends.
POWER_KNOTS = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 1.02])
COARSE_POWER_KNOTS = POWER_KNOTS[::3]


@dataclass(frozen=True)
class ReferenceFeatureSettings:
    """The resolution, scales and penalties of the regression's terms."""

    #: Knots round the compass: enough to resolve a wake, and fewer for the terms of single references.
    wake_knots: int = 48
    reference_knots: int = 24

    #: The penalty on the squared difference between adjacent direction knots, which keeps those functions smooth.
    smoothing: float = 0.5
    #: The penalty on a squared coefficient, which keeps it near zero where there is little data.
    shrinkage: float = 0.1
    #: The same for the terms of single references.
    reference_shrinkage: float = 0.01
    #: The same for the basic relation: just enough to keep the equations solvable if a knot has no data.
    basic_shrinkage: float = 1e-6
    #: The factor on both penalties for the terms of direction and variability, against fitting them to noise.
    variability_penalty_factor: float = 3

    #: Typical changes from row to row: of power over the slope, and of direction in degrees.
    typical_power_variability: float = 0.1
    typical_direction_variability: float = 3.0
    #: Variability is clipped to within this factor of the typical, which bounds its logarithm.
    max_variability_factor: float = 5
    #: Added to the slope before dividing by it, as it is zero at no load and at full load.
    slope_margin: float = 0.03
    #: Centred windows for the means: a row with six rows on either side, or with three.
    power_variability_window: str = "130min"
    direction_variability_window: str = "70min"
    deviation_window: str = "70min"

    #: A generic power curve's slope is the lower of two branches. The first is this factor × power^(2/3), as power
    #: rises with the cube of the wind speed. The second is this factor × (full power − power)^exponent.
    #: They are rough, and fitted to no curve on record. The regression scales each column, so only the shape counts.
    cubic_slope_factor: float = 1.2
    shoulder_slope_factor: float = 1.1
    shoulder_slope_exponent: float = 0.6


SETTINGS = ReferenceFeatureSettings()


class _Term(NamedTuple):
    #: Each row's weight on each knot.
    basis: sparse.csr_array
    #: A value for each row.
    multiplier: FloatArray
    #: The matrix P of the penalty cᵀPc on the term's coefficients c.
    penalty: FloatArray


def design_and_penalty(
    reference_powers: FloatArray, direction: FloatArray, time: pd.DatetimeIndex
) -> tuple[sparse.csr_array, FloatArray]:
    """Return the regression's design matrix and its penalty matrix. `reference_powers` has a row for each reference."""
    mean_power = weighted_mean(reference_powers)
    terms = _site_terms(mean_power, direction, time)
    if len(reference_powers) > 1:
        terms += _single_reference_terms(reference_powers - mean_power, direction, time)
    columns = [sparse.diags_array(term.multiplier) @ term.basis for term in terms]
    penalties = [term.penalty for term in terms]
    return sparse.hstack(columns, format="csr"), block_diag(*penalties)


def direction_basis(direction: FloatArray, knot_count: int) -> sparse.csr_array:
    """Return each row's weights for linear interpolation between knots that are evenly spaced round the compass."""
    return _interpolation_weights(direction / 360 * knot_count, knot_count)


def _site_terms(mean_power: FloatArray, direction: FloatArray, time: pd.DatetimeIndex) -> list[_Term]:
    """Return the terms that depend on the references only through their mean power and direction."""
    slope = _power_curve_slope(mean_power)
    power_variability = _power_variability(mean_power, slope, time)
    direction_variability = _direction_variability(direction, time)

    by_power = _power_basis(mean_power, POWER_KNOTS)
    by_coarse_power = _power_basis(mean_power, COARSE_POWER_KNOTS)
    by_direction = direction_basis(direction, SETTINGS.wake_knots)
    wake_penalty = _direction_penalty(SETTINGS.wake_knots, SETTINGS.shrinkage)
    variability_penalty = SETTINGS.variability_penalty_factor * wake_penalty
    return [
        _Term(by_power, np.ones(len(mean_power)), SETTINGS.basic_shrinkage * np.eye(len(POWER_KNOTS))),
        _Term(by_coarse_power, slope * power_variability, SETTINGS.shrinkage * np.eye(len(COARSE_POWER_KNOTS))),
        _Term(by_direction, slope, wake_penalty),
        _Term(by_direction, slope * (mean_power - mean_power.mean()), wake_penalty),
        _Term(by_direction, slope * power_variability, variability_penalty),
        _Term(by_direction, slope * direction_variability, variability_penalty),
    ]


def _single_reference_terms(deviations: FloatArray, direction: FloatArray, time: pd.DatetimeIndex) -> list[_Term]:
    """Return two terms for each reference: for its deviation from the mean power, and for that deviation smoothed."""
    by_direction = direction_basis(direction, SETTINGS.reference_knots)
    penalty = _direction_penalty(SETTINGS.reference_knots, SETTINGS.reference_shrinkage)
    terms = []
    for deviation in deviations:
        smoothed_deviation = centred_rolling_mean(deviation, time, SETTINGS.deviation_window)
        terms.append(_Term(by_direction, deviation, penalty))
        terms.append(_Term(by_direction, smoothed_deviation, penalty))
    return terms


def _power_curve_slope(power: FloatArray) -> FloatArray:
    """Return roughly how strongly power responds to wind speed at this power, in no particular unit."""
    cubic_branch = SETTINGS.cubic_slope_factor * power.clip(0) ** (2 / 3)
    headroom = (POWER_KNOTS[-1] - power).clip(0, 1)
    shoulder_branch = SETTINGS.shoulder_slope_factor * headroom**SETTINGS.shoulder_slope_exponent
    return np.minimum(cubic_branch, shoulder_branch)


def _power_variability(power: FloatArray, slope: FloatArray, time: pd.DatetimeIndex) -> FloatArray:
    """Return how much the wind speed changes from row to row, judged by power, as a log ratio to the typical."""
    change = np.abs(np.diff(power, prepend=power[0])) / (slope + SETTINGS.slope_margin)
    mean_change = centred_rolling_mean(change, time, SETTINGS.power_variability_window)
    return _log_ratio(mean_change, SETTINGS.typical_power_variability)


def _direction_variability(direction: FloatArray, time: pd.DatetimeIndex) -> FloatArray:
    """Return how much the direction changes from row to row, as a log ratio to the typical."""
    change = np.abs(signed_angle(np.diff(direction, prepend=direction[0])))
    mean_change = centred_rolling_mean(change, time, SETTINGS.direction_variability_window)
    return _log_ratio(mean_change, SETTINGS.typical_direction_variability)


def _log_ratio(values: FloatArray, typical: float) -> FloatArray:
    factor = SETTINGS.max_variability_factor
    return np.log(values.clip(typical / factor, typical * factor) / typical)


def _direction_penalty(knot_count: int, shrinkage: float) -> FloatArray:
    """Return the matrix of smoothing × Σ(c[k+1] − c[k])² + shrinkage × Σc[k]², with k running round the compass."""
    identity = np.eye(knot_count)
    differences = np.roll(identity, 1, axis=1) - identity
    return SETTINGS.smoothing * differences.T @ differences + shrinkage * identity


def _power_basis(power: FloatArray, knots: FloatArray) -> sparse.csr_array:
    """Return each row's weights for linear interpolation between these knots of power."""
    position = np.interp(power, knots, np.arange(len(knots)))
    return _interpolation_weights(position, len(knots))


def _interpolation_weights(position: FloatArray, knot_count: int) -> sparse.csr_array:
    """Share each row between two knots: position 2.25 gives 0.75 to knot 2 and 0.25 to knot 3. Knots wrap round."""
    lower_knot, fraction = np.divmod(position, 1)
    weights = np.column_stack([1 - fraction, fraction]).ravel()
    columns = (np.column_stack([lower_knot, lower_knot + 1]) % knot_count).astype(int).ravel()
    rows = np.repeat(np.arange(len(position)), 2)
    return sparse.csr_array((weights, (rows, columns)), shape=(len(position), knot_count))
