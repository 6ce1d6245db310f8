"""The choice of a network's inputs by stepwise forward selection, and the correlations between inputs.

Selection starts from wind speed alone, and adds one input at a time for as long as that lowers the validation error.
Both methods follow Pelletier, Masson and Tahan (2016), "Wind turbine power curve modelling using artificial neural
network".
"""

import re
import warnings
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, AnnpcWarning, quoted, suggest, warn
from annpc.models.inputs import as_frame, numbers, training_values
from annpc.models.neural.multistage import MultistageNetwork
from annpc.models.splits import split
from annpc.progress import Progress, silent
from annpc.scada.columns.headers import fold
from annpc.scada.time.sampling import seconds
from annpc.schema import BEARINGS, CONDITIONS, FloatArray, IntArray, bin_index
from annpc.turbine import Turbine

#: Optimiser iterations for each trial stage. Many are fitted, and each only has to rank its candidate.
MAX_TRIAL_ITERATIONS = 60
#: m/s. The width of the bins for correlations, as in the paper's section 3.4. A bin's number is its centre.
CORRELATION_BIN_WIDTH = 1.0
#: No weather signal correlates this strongly with power at a fixed wind speed. One that does is an effect of power.
MAX_CORRELATION_WITH_POWER = 0.95

#: Column names, in English, German and French, of signals that are an effect of the turbine's power and not a cause.
_POWER_DEPENDENT_NAMES = re.compile(
    r"current|strom|courant|torque|moment|couple|rpm|drehzahl|(rotor|generator|gen|gearbox)(speed|spd)|pitch|"
    r"bladeangle|power|energy|leistung|puissance|^(ba|rs|ds|rm|cm|dcs)(avg)?$"
)


@dataclass(frozen=True)
class Selection:
    """`inputs` are the chosen ones in order, wind speed first. `steps` has every trial's validation error."""

    inputs: list[str]
    steps: pd.DataFrame


@dataclass(frozen=True)
class _Rows:
    """The inputs and the measured power of the training rows, or of the validation rows."""

    inputs: pd.DataFrame
    power: FloatArray


@dataclass(frozen=True)
class _Trial:
    """The network so far, with one candidate added as its next stage."""

    candidate: str
    model: MultistageNetwork
    #: Its mean absolute error on the validation rows [kW].
    mae: float
    #: The share of the error that the candidate takes off.
    gain: float


def select_inputs(
    X: Any,
    y: Any,
    candidates: Sequence[str] | None = None,
    *,
    turbine: Turbine | None = None,
    min_gain: float = 0.005,
    random_state: int = 0,
    progress: Progress = silent,
) -> Selection:
    """Choose inputs one at a time, by how much each lowers the error on held-out blocks of time.

    Parameters
    ----------
    X
        A table with `wind_speed` [m/s] and any other inputs, under their canonical names; or bare wind speeds.
    y
        The measured power of each row [kW, or any one unit].
    candidates
        The columns to try. By default, the usual inputs that the table has.
    turbine
        Its ratings, which are otherwise estimated.
    min_gain
        The least share of the mean absolute error that an input must take off.
    random_state
        The seed of the networks.
    progress
        A function that is called with a line of text before each trial.

    Returns
    -------
    Selection
        `inputs` are the chosen ones in order, wind speed first, and `steps` has each trial's error [kW].

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> annpc.select_inputs(data, data.power, ["wind_direction"]).inputs
    ['wind_speed', 'wind_direction']
    """
    frame = as_frame(X)
    power = numbers(y, "power")
    remaining = _candidate_columns(frame, candidates)
    _warn_of_power_dependent_candidates(frame, power, remaining)

    is_training, is_validation = split(seconds(frame), "blocked")
    training = _Rows(frame[is_training], power[is_training])
    validation = _Rows(frame[is_validation], power[is_validation])

    model = MultistageNetwork(turbine, ["wind_speed"], random_state, max_iterations=MAX_TRIAL_ITERATIONS)
    model.fit(training.inputs, training.power)
    mae = _mean_absolute_error(model, validation)
    steps = [{"step": 0, "input": "wind_speed", "mae": mae, "gain": np.nan, "chosen": True}]

    while remaining:
        step = len(model.inputs_)
        trials = []
        for candidate in remaining:
            progress(f"Selecting input {step}: trying {candidate}")
            trials.append(_try_candidate(model, mae, candidate, training, validation))

        useful = [trial for trial in trials if trial.gain >= min_gain]
        best = min(useful, key=lambda trial: trial.mae, default=None)
        for trial in trials:
            steps.append(
                {"step": step, "input": trial.candidate, "mae": trial.mae, "gain": trial.gain, "chosen": trial is best}
            )
        if best is None:
            break
        model = best.model
        mae = best.mae
        remaining.remove(best.candidate)
    return Selection(inputs=list(model.feature_names_in_), steps=pd.DataFrame(steps))


def bin_correlations(X: Any, candidates: Sequence[str] | None = None, *, min_rows: int = 30) -> pd.DataFrame:
    """Correlate each pair of inputs within each 1 m/s bin. The stages of a network assume that this is low.

    Parameters
    ----------
    X
        A table with `wind_speed` [m/s] and any other inputs, under their canonical names; or bare wind speeds.
    candidates
        The columns to try. By default, the usual inputs that the table has.
    min_rows
        Bins with fewer rows are left out.

    Returns
    -------
    DataFrame
        `wind_speed` [m/s], `first`, `second`, `correlation` and `count`. For a bearing it is the multiple correlation
        with its sine and cosine, which has no sign.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> print(annpc.bin_correlations(data, ["air_density", "temperature"]).correlation.median() < -0.8)
    True
    """
    frame = as_frame(X)
    values = {name: training_values(frame, name) for name in _candidate_columns(frame, candidates)}
    results = []
    for centre, rows in _rows_by_bin(frame).items():
        for first, second in combinations(values, 2):
            has_both = np.isfinite(values[first][rows]) & np.isfinite(values[second][rows])
            usable_rows = rows[has_both]
            if len(usable_rows) < min_rows:
                continue
            pair = {first: values[first][usable_rows], second: values[second][usable_rows]}
            both_vary = all(np.ptp(column) > 0 for column in pair.values())
            if both_vary:
                results.append((float(centre), first, second, _correlation(pair), len(usable_rows)))
    return pd.DataFrame(results, columns=["wind_speed", "first", "second", "correlation", "count"])


def _try_candidate(
    model: MultistageNetwork, model_mae: float, candidate: str, training: _Rows, validation: _Rows
) -> _Trial:
    """Add the candidate to a copy of the model, and measure what it gains.

    Any new stage also refits the curve of wind speed, which is not the candidate's gain. So the error is compared with
    the lower of two: the model's so far, and the new model's with the candidate held at its reference value.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AnnpcWarning)  # missing values are reported once, by the final model
        extended = deepcopy(model).add_stage(training.inputs, training.power, candidate)
        mae = _mean_absolute_error(extended, validation)
        held_constant = validation.inputs.assign(**{candidate: extended.inputs_[-1].reference})
        mae_held_constant = _mean_absolute_error(extended, _Rows(held_constant, validation.power))
    gain = 1 - mae / min(model_mae, mae_held_constant)
    return _Trial(candidate=candidate, model=extended, mae=mae, gain=gain)


def _mean_absolute_error(model: MultistageNetwork, rows: _Rows) -> float:
    return float(np.nanmean(np.abs(model.predict(rows.inputs) - rows.power)))


def _rows_by_bin(frame: pd.DataFrame) -> dict[int, IntArray]:
    """Return the positions of the rows in each bin of wind speed, by the bin's centre [m/s]."""
    speed = training_values(frame, "wind_speed")
    bins = bin_index(np.nan_to_num(speed), CORRELATION_BIN_WIDTH)
    bins = np.where(np.isnan(speed), -1, bins)
    return {int(centre): np.flatnonzero(bins == centre) for centre in np.unique(bins[bins >= 0])}


def _correlation(pair: dict[str, FloatArray]) -> float:
    """Return Pearson's correlation of two signals, or their first canonical correlation if either is a bearing.

    A bearing enters as its sine and cosine. The canonical correlation is the highest between any linear combinations of
    the two signals' columns: the largest singular value of the product of their orthonormal bases.
    """
    if not any(name in BEARINGS for name in pair):
        return float(np.corrcoef(list(pair.values()))[0, 1])
    bases = []
    for name, values in pair.items():
        if name in BEARINGS:
            angle = np.radians(values)
            columns = np.column_stack([np.sin(angle), np.cos(angle)])
        else:
            columns = values[:, None]
        basis, _ = np.linalg.qr(columns - columns.mean(axis=0))
        bases.append(basis)
    return float(np.linalg.norm(bases[0].T @ bases[1], 2))


def _candidate_columns(frame: pd.DataFrame, candidates: Sequence[str] | None) -> list[str]:
    """Return the columns to try, each once, and without wind speed, which is always an input."""
    if candidates is None:
        candidates = [name for name in CONDITIONS if name in frame]
    names = list(dict.fromkeys(candidates))
    for name in names:
        if name not in frame:
            raise AnnpcError(f"The data has no candidate column {quoted([name])}. {suggest(name, frame)}")
    return [name for name in names if name != "wind_speed"]


def _warn_of_power_dependent_candidates(frame: pd.DataFrame, power: FloatArray, candidates: list[str]) -> None:
    dependent = [name for name in candidates if _depends_on_power(frame, power, name)]
    if dependent:
        warn(
            f"{quoted(dependent)}: a consequence of power, not a cause. A model that uses it follows the "
            "turbine down, and so hides underperformance. Take it out of the candidates."
        )


def _depends_on_power(frame: pd.DataFrame, power: FloatArray, name: str) -> bool:
    """Return whether a column is an effect of power: by its name, or by its correlation with power within bins."""
    if _POWER_DEPENDENT_NAMES.search(fold(name)):
        return True
    table = pd.DataFrame({"wind_speed": frame["wind_speed"].to_numpy(), "x": numbers(frame[name], name), "y": power})
    correlations = bin_correlations(table, ["x", "y"])["correlation"]
    return bool(len(correlations) and correlations.abs().median() > MAX_CORRELATION_WITH_POWER)
