"""A model's prediction errors: over all rows, in each bin of wind speed, and weighted by the wind's distribution.

The weighted errors are those of Pelletier, Masson and Tahan (2016), "Wind turbine power curve modelling using
artificial neural network", section 6.3. Weighting makes them less dependent on the winds that the test rows had.
"""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from annpc.analysis.lapses.finding import find_lapses
from annpc.analysis.lapses.lapse import held_at_reference, warn_of_lapses
from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.models.inputs import as_frame, numbers, training_values
from annpc.physics.weibull import Weibull
from annpc.schema import BIN_WIDTH, FloatArray, bin_index

#: Added to each bin's probability, so that the weights are defined even if every bin lies far out in the tail.
_MIN_PROBABILITY = 1e-300


@dataclass(frozen=True)
class Evaluation:
    """Errors, as predicted minus measured.

    Attributes
    ----------
    me, mae, rmse
        The mean, mean absolute and root-mean-square error [kW].
    wme, wmae
        The first two with each bin of wind speed weighted by how often it blows [kW].
    nmae, nrmse
        As shares of rated power.
    r2, count
        The share of the variance that is explained, and the number of rows.
    bins
        `me`, `mae`, `count` and `weight` for each 0.5 m/s of `wind_speed`.
    """

    wme: float
    wmae: float
    me: float
    mae: float
    rmse: float
    nmae: float
    nrmse: float
    r2: float
    count: int
    bins: pd.DataFrame = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, float]:
        """Return every measure but the table of bins."""
        return {item.name: getattr(self, item.name) for item in fields(self) if item.name != "bins"}


@dataclass(frozen=True)
class EvaluationRun:
    """The result of `annpc evaluate`: a trained model, new rows with their cleaning flags, and its errors on them."""

    model: PowerCurveModel
    data: pd.DataFrame
    errors: Evaluation


def evaluate(model: Any, X: Any, y: Any, *, weibull: tuple[float, float] | None = None) -> Evaluation:
    """Score a model on the rows that have a wind speed and a power.

    If the rows have times, an input whose learnt effect has stopped holding is held at its reference, with a warning.

    Parameters
    ----------
    model
        A trained model.
    X
        A table with `wind_speed` [m/s] and any other inputs, under their canonical names; or bare wind speeds.
    y
        The measured power of each row [kW, or any one unit].
    weibull
        The scale [m/s] and shape of the wind by which WME and WMAE weight each 0.5 m/s bin. By default it is fitted to
        these rows.

    Returns
    -------
    Evaluation
        With `me`, `mae`, `rmse`, `wme` and `wmae` [kW], `nmae`, `nrmse`, `r2`, `count` and `bins`.

    Notes
    -----
    The measures are those of Pelletier, Masson and Tahan (2016).

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("iec-bins").fit(data, data.power)
    >>> errors = annpc.evaluate(model, data, model.predict(data) - 10)
    >>> print(round(errors.me), round(errors.mae))
    10 10
    """
    frame = as_frame(X)
    measured = numbers(y, "power")
    if len(frame) != len(measured):
        raise AnnpcError(f"X has {len(frame)} rows and y has {len(measured)}. Make them equal.")
    # Another library's regressor has no turbine, so the highest measured power stands in for its rating.
    rated_power = model.turbine_.rated_power if hasattr(model, "turbine_") else np.nanmax(measured, initial=0)
    climate = Weibull(*weibull) if weibull else None
    return score(
        speed=training_values(frame, "wind_speed"),
        predicted=checked_prediction(model, frame, measured),
        measured=measured,
        rated_power=rated_power,
        climate=climate,
    )


def checked_prediction(model: Any, rows: pd.DataFrame, measured: FloatArray) -> FloatArray:
    """Predict, with each input at its reference for as long as the measured power shows that its effect has lapsed."""
    if not isinstance(model, PowerCurveModel) or "time" not in rows or rows["time"].dtype.kind != "M":
        return model.predict(rows)
    model.check_fitted()
    time = pd.to_datetime(rows["time"], utc=True, cache=False)
    inputs = model.up_to_date(rows).drop(columns="time")
    lapses = find_lapses(model, inputs, measured, time)
    warn_of_lapses(lapses)
    return model.predict(held_at_reference(inputs, time, lapses, model))


def score(
    speed: FloatArray, predicted: FloatArray, measured: FloatArray, rated_power: float, climate: Weibull | None
) -> Evaluation:
    """Return the errors of the rows that have all three values. Without a `climate`, one is fitted to their speeds."""
    usable = np.isfinite(speed) & np.isfinite(measured) & np.isfinite(predicted)
    if not usable.any():
        raise AnnpcError("No row has both a wind speed and a power, so there is nothing to evaluate.")
    error = (predicted - measured)[usable]
    speed = speed[usable]
    power_variance = measured[usable].var()

    bins = _errors_by_bin(speed, error)
    bins["weight"] = bin_weights(bins["wind_speed"].to_numpy(), climate or Weibull.fit(speed))
    mae = float(np.abs(error).mean())
    rmse = float(np.sqrt(np.mean(error**2)))
    return Evaluation(
        wme=float(bins["weight"] @ bins["me"]),
        wmae=float(bins["weight"] @ bins["mae"]),
        me=float(error.mean()),
        mae=mae,
        rmse=rmse,
        nmae=mae / rated_power,
        nrmse=rmse / rated_power,
        r2=float(1 - rmse**2 / power_variance) if power_variance else np.nan,
        count=len(error),
        bins=bins,
    )


def bin_weights(centres: FloatArray, climate: Weibull) -> FloatArray:
    """Return the share of the time that the wind spends in each bin, scaled so that these bins add up to one."""
    probabilities = climate.cdf(centres + BIN_WIDTH / 2) - climate.cdf(centres - BIN_WIDTH / 2) + _MIN_PROBABILITY
    return probabilities / probabilities.sum()


def _errors_by_bin(speed: FloatArray, error: FloatArray) -> pd.DataFrame:
    """Return the centre `wind_speed`, `me`, `mae` and `count` of each bin that has rows."""
    bin_centre = bin_index(speed) * BIN_WIDTH
    by_bin = pd.DataFrame({"me": error, "mae": np.abs(error)}).groupby(bin_centre)
    bins = by_bin.mean().assign(count=by_bin.size())
    return bins.rename_axis("wind_speed").reset_index()
