"""Evaluates the interaction ensemble of `multistage-plus`: small networks that see all inputs at once.

It learns what the stages miss, such as inputs that act together and narrow wakes. This module turns the inputs into
the ensemble's features, and those into its outputs. As in `stage`, arrays have the shape (features, rows).

The features are, in order: those of each input of the row itself, those from the stages, those of the weather around
the row, and a constant 1.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from annpc.models.inputs import Input
from annpc.models.neural.arrays import Array, in_library_of, library_of, relu_, tanh_
from annpc.models.neural.stage import RADIANS_PER_DEGREE
from annpc.schema import FloatArray


@dataclass(frozen=True)
class FeatureSettings:
    """How inputs become features. Saved models rely on all but the gains and the quantiles, so those must stay."""

    #: Sines and cosines of a direction go up to this order, which is enough for a wake some 15° wide.
    harmonics: int = 20
    #: Smooth steps from 0 to 1 along each other input. They let a small network follow a sharp bend.
    soft_steps: int = 8
    #: Quantiles of an input between which its steps are spread, so that outliers do not place one.
    step_quantiles: tuple[float, float] = (0.02, 0.98)
    #: Standard deviations added to the width of a step, so that it is not zero where an input repeats one value.
    min_step_width: float = 1e-3
    #: Standard deviations at which a standardised input is clipped, against outliers.
    max_standardised: float = 4
    #: Standard deviations that a weather input approaches, since those inputs have long tails.
    max_standardised_weather: float = 2.0

    #: A gain multiplies a feature in training; the larger it is, the sooner the networks use the feature. Harmonics
    #: have the gain order^this, so that a narrow sector needs more data than a wide one.
    harmonic_gain_exponent: float = -0.75
    #: Gain of the soft steps, which span only 0 to 1.
    step_gain: float = 2.0
    #: Further gain of the features of wind speed, the main input.
    speed_gain: float = 2.0
    #: Gain of the weather's features.
    weather_gain: float = 1.5


SETTINGS = FeatureSettings()
_HARMONIC_ORDERS = np.arange(1, SETTINGS.harmonics + 1, dtype=np.float32)


def soft_step_edges(table: FloatArray) -> np.ndarray:
    """Return, for each column of a table (rows, inputs), where its soft steps lie, with one more edge at each end."""
    levels = np.linspace(*SETTINGS.step_quantiles, SETTINGS.soft_steps + 2)
    return np.quantile(table, levels, axis=0).T.astype(np.float32)


def features(
    inputs: Array,
    descriptions: Sequence[Input],
    edges: np.ndarray,
    weather_columns: Collection[int],
    stage_features: Sequence[Array],
) -> Array:
    """Return the ensemble's features. Inputs beyond those that have `edges` were added after it, and are left out."""
    xp = library_of(inputs)
    blocks = []
    for column, input_edges in enumerate(edges):
        description = descriptions[column]
        if description.circular:
            blocks += _direction_features(inputs[column])
        elif column not in weather_columns:
            blocks += _value_and_step_features(inputs[column], description, input_edges)
    weather = _weather_features(inputs, descriptions, weather_columns)
    blocks.append(xp.stack([*stage_features, *weather, xp.ones_like(inputs[0])]))
    return xp.concatenate(blocks)


def _direction_features(degrees: Array) -> list[Array]:
    """Return the sines, and the cosines, of each multiple of the direction."""
    xp = library_of(degrees)
    angles = in_library_of(degrees, _HARMONIC_ORDERS[:, None]) * (degrees * RADIANS_PER_DEGREE)
    return [xp.sin(angles), xp.cos(angles)]


def _value_and_step_features(values: Array, description: Input, edges: np.ndarray) -> list[Array]:
    """Return the standardised input, and its soft steps: each a tanh at one edge, as wide as the next two are apart."""
    standardised = (values - description.reference) / description.scale
    standardised = standardised.clip(-SETTINGS.max_standardised, SETTINGS.max_standardised)
    widths = edges[2:] - edges[:-2] + SETTINGS.min_step_width * description.scale
    slopes = (2 / widths)[:, None]
    offsets = slopes * edges[1:-1, None]
    steps = tanh_(in_library_of(values, slopes) * values - in_library_of(values, offsets))
    return [standardised[None], 0.5 * steps + 0.5]


def _weather_features(inputs: Array, descriptions: Sequence[Input], columns: Collection[int]) -> list[Array]:
    """Return each weather input, standardised and softly clipped, and then 1 in the rows that have any weather.

    A missing input is at its reference, so all of these are zero in a table without weather.
    """
    if not columns:
        return []
    xp = library_of(inputs)
    limit = SETTINGS.max_standardised_weather
    clipped = []
    for column in columns:
        description = descriptions[column]
        clipped.append(limit * xp.tanh((inputs[column] - description.reference) / (limit * description.scale)))
    has_weather = xp.sign(sum(abs(values) for values in clipped))
    return [*clipped, has_weather]


def weather_feature_count(weather_columns: Collection[int]) -> int:
    """Return how many features the weather inputs make."""
    return len(weather_columns) + 1 if weather_columns else 0


def feature_gains(
    descriptions: Sequence[Input], weather_columns: Collection[int], stage_feature_count: int
) -> np.ndarray:
    """Return the factor on each feature in training, in the order of `features`."""
    gains = []
    for column, description in enumerate(descriptions):
        if description.circular:
            harmonic_gains = _HARMONIC_ORDERS**SETTINGS.harmonic_gain_exponent
            gains += [harmonic_gains, harmonic_gains]
        elif column not in weather_columns:
            value_and_steps = np.array([1.0] + SETTINGS.soft_steps * [SETTINGS.step_gain])
            gains.append(value_and_steps * (SETTINGS.speed_gain if column == 0 else 1))
    gains.append(np.ones(stage_feature_count))
    gains.append(np.full(weather_feature_count(weather_columns), SETTINGS.weather_gain))
    gains.append(np.ones(1))  # the constant
    return np.concatenate(gains).astype(np.float32)


def outputs(x: Array, first: Array, second: Array, last: Array, last_bias: Array) -> Array:
    """Return (members, 2, rows): each member's correction to power, and the logarithm of the scatter around it.

    Both are in units of the typical residual at the row's wind speed. Each layer's weights are (members, in, out).
    """
    members, _, width = first.shape
    first_of_all_members = first.mT.reshape(members * width, -1)  # one matrix product serves them all
    first_hidden = relu_(first_of_all_members @ x).reshape(members, width, -1)
    second_hidden = relu_(second.mT @ first_hidden)
    return last.mT @ second_hidden + last_bias.mT
