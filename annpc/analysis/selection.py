"""Choosing inputs as Pelletier did: stepwise forward selection, and correlations by bin."""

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
from annpc.schema import BEARINGS, CONDITIONS, FloatArray, bin_index
from annpc.turbine import Turbine

_CONSEQUENCES = re.compile(
    r"current|strom|courant|torque|moment|couple|rpm|drehzahl|(rotor|generator|gen|gearbox)(speed|spd)|pitch|"
    r"bladeangle|power|energy|leistung|puissance|^(ba|rs|ds|rm|cm|dcs)(avg)?$"
)


@dataclass(frozen=True)
class Selection:
    """`inputs` are the chosen ones in order, wind speed first. `steps` has every trial's validation error."""

    inputs: list[str]
    steps: pd.DataFrame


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
        A function that is told of each trial, in words.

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
    frame, power = as_frame(X), numbers(y, "power")
    remaining = _candidates(frame, candidates)
    if consequences := [name for name in remaining if _follows_power(frame, power, name)]:
        warn(
            f"{quoted(consequences)}: a consequence of power, not a cause. A model that uses it follows the "
            "turbine down, and so hides underperformance. Take it out of the candidates."
        )
    learn, held = split(seconds(frame), "blocked")
    training, validation = frame[learn], frame[held]

    def error(model: MultistageNetwork, **fixed: float) -> float:
        return float(np.nanmean(np.abs(model.predict(validation.assign(**fixed)) - power[held])))

    model = MultistageNetwork(turbine, ["wind_speed"], random_state, max_iterations=60).fit(training, power[learn])
    best = error(model)
    steps = [{"step": 0, "input": "wind_speed", "mae": best, "gain": np.nan, "chosen": True}]
    while remaining:
        step, trials, errors, gains = len(model.inputs_), {}, {}, {}
        for name in remaining:
            progress(f"Selecting input {step}: trying {name}")
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", AnnpcWarning)  # gaps are reported once, by the final model
                trials[name] = trial = deepcopy(model).add_stage(training, power[learn], name)
                errors[name] = error(trial)
                # Any new stage refits the curve of wind speed too. Only what the input itself adds counts.
                gains[name] = 1 - errors[name] / min(best, error(trial, **{name: trial.inputs_[-1].reference}))
        winner = min((name for name in remaining if gains[name] >= min_gain), key=errors.__getitem__, default=None)
        steps += [
            {"step": step, "input": name, "mae": errors[name], "gain": gains[name], "chosen": name == winner}
            for name in remaining
        ]
        if winner is None:
            break
        model, best = trials[winner], errors[winner]
        remaining.remove(winner)
    return Selection(list(model.feature_names_in_), pd.DataFrame(steps))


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
    values = {name: training_values(frame, name) for name in _candidates(frame, candidates)}
    rows = []
    for centre, members in _by_bin(frame).items():
        for first, second in combinations(values, 2):
            pair = {name: values[name][members] for name in (first, second)}
            both = np.isfinite(pair[first]) & np.isfinite(pair[second])
            if both.sum() >= min_rows and all(np.ptp(column[both]) > 0 for column in pair.values()):
                correlation = _correlation({name: column[both] for name, column in pair.items()})
                rows.append((float(centre), first, second, correlation, int(both.sum())))
    return pd.DataFrame(rows, columns=["wind_speed", "first", "second", "correlation", "count"])


def _by_bin(frame: pd.DataFrame) -> dict[int, np.ndarray]:
    speed = training_values(frame, "wind_speed")
    index = np.where(np.isnan(speed), -1, bin_index(np.nan_to_num(speed), 1.0))
    return {int(centre): np.flatnonzero(index == centre) for centre in np.unique(index[index >= 0])}


def _correlation(pair: dict[str, FloatArray]) -> float:
    """Return Pearson's correlation, or the first canonical one where there is a bearing."""
    if not pair.keys() & set(BEARINGS):
        return float(np.corrcoef(list(pair.values()))[0, 1])
    bases = []
    for name, values in pair.items():
        parts = np.c_[np.sin(np.radians(values)), np.cos(np.radians(values))] if name in BEARINGS else values[:, None]
        bases.append(np.linalg.qr(parts - parts.mean(axis=0))[0])
    return float(np.linalg.norm(bases[0].T @ bases[1], 2))


def _candidates(frame: pd.DataFrame, candidates: Sequence[str] | None) -> list[str]:
    names = [name for name in CONDITIONS if name in frame] if candidates is None else list(candidates)
    for name in set(names) - set(frame):
        raise AnnpcError(f"The data has no candidate column {quoted([name])}. {suggest(name, frame)}")
    return [name for name in dict.fromkeys(names) if name != "wind_speed"]


def _follows_power(frame: pd.DataFrame, power: FloatArray, name: str) -> bool:
    """Judge by the name, or by a tie to power within the bins that no weather has."""
    if _CONSEQUENCES.search(fold(name)):
        return True
    table = pd.DataFrame({"wind_speed": frame["wind_speed"].to_numpy(), "x": numbers(frame[name], name), "y": power})
    ties = bin_correlations(table, ["x", "y"])["correlation"]
    return bool(len(ties) and ties.abs().median() > 0.95)
