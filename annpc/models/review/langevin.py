"""The Langevin, or stochastic, power curve: from 1 Hz data, the power to which the turbine drifts at each speed."""

import numpy as np

from annpc.errors import warn
from annpc.models.base import Weights
from annpc.models.sample import Sample
from annpc.models.speed_curve import TabulatedCurve, binned
from annpc.schema import FloatArray, bin_index

#: Seconds. Rows that are further apart hardly show how power relaxes after a gust, so the fit warns of them.
MAX_STEP = 10
#: Pairs of consecutive rows. A bin with fewer keeps its mean power.
MIN_PAIRS_PER_BIN = 30
#: Standard errors by which the drift must fall with power, so that noise is not taken for a stable fixed point.
MIN_SIGNIFICANCE = 3


class LangevinCurve(TabulatedCurve):
    """`langevin`: in each bin, the power at which the mean change from one sample to the next is zero.

    That stable fixed point is where power would settle in steady wind, so turbulence does not bend the curve. A bin
    with no clear one keeps its mean power. It is meant for 1 Hz data.

    Parameters
    ----------
    turbine, inputs, random_state
        The ratings, the columns to use besides wind speed, and the seed: see `make_model`.

    Attributes
    ----------
    turbine_
        The ratings, with estimates filled in.
    feature_names_in_
        The inputs that it uses, wind speed first.

    Notes
    -----
    One of the families in the review of Sohoni, Gupta and Nema (2016).

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("langevin").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    usual_inputs = ()

    def _fit_curve(self, sample: Sample) -> Weights:
        sample = sample[np.argsort(sample.time, kind="stable")]
        steps = np.diff(sample.time)
        usual_step = max(np.median(steps), 1)
        if usual_step > MAX_STEP:
            warn(
                f"langevin is meant for 1 Hz data, and these rows are {usual_step:g} s apart. "
                "Read fast data with --set read.resample=false."
            )
        _, bin_speed, bin_power = binned(sample)
        bin_of_row = bin_index(sample.speed)
        power_change = np.diff(sample.power)
        no_gap_follows = steps <= usual_step
        for index, bin_number in enumerate(np.unique(bin_of_row)):
            first_of_pair = np.flatnonzero((bin_of_row[:-1] == bin_number) & no_gap_follows)
            if len(first_of_pair) >= MIN_PAIRS_PER_BIN:
                bin_power[index] += _offset_of_fixed_point(
                    sample[first_of_pair], power_change[first_of_pair], bin_speed[index], bin_power[index]
                )
        return {"speed": bin_speed, "power": bin_power}


def _offset_of_fixed_point(rows: Sample, power_change: FloatArray, mean_speed: float, mean_power: float) -> float:
    """Return how far a bin's stable fixed point lies above its mean power, or zero if it has no clear one.

    The change to the next row is fitted as a + b·(power - mean_power) + c·(speed - mean_speed). At the mean speed it is
    zero at an offset of -a / b. That counts if b is significantly negative, and the offset is smaller than the range of
    the bin's power.
    """
    root_weight = np.sqrt(rows.weight)
    regressors = np.column_stack([np.ones(len(rows)), rows.power - mean_power, rows.speed - mean_speed])
    design = regressors * root_weight[:, None]
    target = power_change * root_weight
    coefficients = np.linalg.lstsq(design, target)[0]
    drift_at_mean, slope, _ = coefficients

    residual_deviation = np.std(design @ coefficients - target)
    slope_error = residual_deviation * np.sqrt(np.linalg.pinv(design.T @ design)[1, 1])
    is_stable = slope < -MIN_SIGNIFICANCE * slope_error
    is_within_range = abs(drift_at_mean) < -slope * np.ptp(rows.power)
    return float(-drift_at_mean / slope) if is_stable and is_within_range else 0.0
