"""The stochastic power curve, from the drift of fast samples."""

import numpy as np

from annpc.errors import warn
from annpc.models.base import Weights
from annpc.models.sample import Sample
from annpc.models.speed_curve import TabulatedCurve, binned
from annpc.schema import FloatArray, bin_index

_SLOWEST = 10  # seconds
_LEAST_PAIRS = 30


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
        step = max(np.median(steps), 1)
        if step > _SLOWEST:
            warn(
                f"langevin is meant for 1 Hz data, and these rows are {step:g} s apart. "
                "Read fast data with --set read.resample=false."
            )
        _, speed, power = binned(sample)
        index, change = bin_index(sample.speed), np.diff(sample.power)
        for i, number in enumerate(np.unique(index)):
            pairs = np.flatnonzero((index[:-1] == number) & (steps <= step))
            if len(pairs) >= _LEAST_PAIRS:
                power[i] += _to_fixed_point(sample[pairs], change[pairs], speed[i], power[i])
        return {"speed": speed, "power": power}


def _to_fixed_point(rows: Sample, change: FloatArray, speed: float, power: float) -> float:
    """Fit a drift linear in power and speed, and return how far its zero lies from this power."""
    root = np.sqrt(rows.weight)
    design = np.column_stack([np.ones(len(rows)), rows.power - power, rows.speed - speed]) * root[:, None]
    drift, pull, _ = fit = np.linalg.lstsq(design, change * root)[0]
    error = np.std(design @ fit - change * root) * np.sqrt(np.linalg.pinv(design.T @ design)[1, 1])
    stable = pull < -3 * error and abs(drift) < -pull * np.ptp(rows.power)
    return float(-drift / pull) if stable else 0.0
