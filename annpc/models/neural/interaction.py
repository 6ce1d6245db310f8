"""The last stage of multistage-plus: an ensemble of small networks that see all inputs at once.

Arrays have one row a feature and one column a data row, as in `stage`.
"""

from collections.abc import Collection, Sequence
from math import pi

import numpy as np

from annpc.models.inputs import Input
from annpc.models.neural.arrays import Array, library, like, relu_, tanh_
from annpc.schema import FloatArray

HARMONICS = 20  # enough for a wake some 15° wide
SOFT_BINS = 8
_ORDERS = np.arange(1, HARMONICS + 1, dtype=np.float32)
_SPEED_GAIN = 2.0
_WEATHER_GAIN = 1.5
_SQUASH = 2.0  # standard deviations


def soft_bin_edges(inputs: FloatArray) -> np.ndarray:
    """Return, for each input, quantiles at which its soft steps lie, with one more at each end."""
    return np.quantile(inputs, np.linspace(0.02, 0.98, SOFT_BINS + 2), axis=0).T.astype(np.float32)


def features(
    inputs: Array, known: Sequence[Input], edges: np.ndarray, weather: Collection[int], hints: Sequence[Array]
) -> Array:
    """Return bearings as harmonics, other inputs as themselves and as soft steps, the hints, the weather and a 1."""
    xp, rows = library(inputs), []
    for column, (described, edge) in enumerate(zip(known, edges, strict=False)):
        values = inputs[column]
        if described.circular:
            angles = like(inputs, _ORDERS[:, None]) * (values * (pi / 180))
            rows += [xp.sin(angles), xp.cos(angles)]
        elif column not in weather:
            slope = (2 / (edge[2:] - edge[:-2] + 1e-3 * described.scale))[:, None]
            plain = ((values - described.reference) / described.scale).clip(-4, 4)
            steps = tanh_(like(inputs, slope) * values - like(inputs, slope * edge[1:-1, None]))
            rows += [plain[None], 0.5 * steps + 0.5]
    around = _of_weather([inputs[column] for column in weather], [known[column] for column in weather])
    return xp.concatenate([*rows, xp.stack([*hints, *around, xp.ones_like(inputs[0])])])


def _of_weather(columns: Sequence[Array], known: Sequence[Input]) -> list[Array]:
    """Return each column with its long tails drawn in, and whether any is given. All are zero at the reference."""
    if not columns:
        return []
    xp = library(columns[0])
    rows = [
        _SQUASH * xp.tanh((values - each.reference) / (_SQUASH * each.scale))
        for values, each in zip(columns, known, strict=True)
    ]
    return [*rows, xp.sign(sum(abs(row) for row in rows))]


def gains(known: Sequence[Input], weather: Collection[int], hints: int) -> np.ndarray:
    """Return how loud each feature is in training. High harmonics are quiet, so they need more evidence."""
    parts = []
    for column, described in enumerate(known):
        if described.circular:
            parts += 2 * [_ORDERS**-0.75]
        elif column not in weather:
            parts.append(np.array([1.0] + SOFT_BINS * [2.0]) * (1 if column else _SPEED_GAIN))
    around = np.full(weather_features(weather), _WEATHER_GAIN)
    return np.concatenate([*parts, np.ones(hints), around, [1]]).astype(np.float32)


def weather_features(weather: Collection[int]) -> int:
    """Return how many features these columns make. They stand just before the closing 1."""
    return len(weather) + bool(weather)


def outputs(x: Array, first: Array, second: Array, last: Array, last_bias: Array) -> Array:
    """Return (member, output, row). The outputs are a correction to power, and the logarithm of its scatter."""
    members, _, width = first.shape
    hidden = relu_(first.mT.reshape(members * width, -1) @ x).reshape(members, width, -1)
    return last.mT @ relu_(second.mT @ hidden) + last_bias.mT
