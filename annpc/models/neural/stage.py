"""One stage: a network f(v, x) with one layer of tanh nodes, as functions of a flat weight vector.

Features are laid out with one row a feature and one column a data row; the last feature is a constant 1.
"""

from collections.abc import Sequence
from math import pi

from annpc.models.inputs import Input
from annpc.models.neural.arrays import Array, library, tanh_


def encode(values: Array, known: Input) -> list[Array]:
    """Return an input standardised, or a bearing as its sine and cosine."""
    if known.circular:
        radians = values * (pi / 180)
        return [library(values).sin(radians), library(values).cos(radians)]
    return [(values - known.reference) / known.scale]


def features(inputs: Array, known: Sequence[Input], column: int, at_reference: bool = False) -> Array:
    """Return the features of the stage for one column of the inputs. Column 0 is wind speed alone."""
    xp, rows = library(inputs), encode(inputs[0], known[0])
    if column:
        values = xp.full_like(inputs[0], known[column].reference) if at_reference else inputs[column]
        rows += encode(values, known[column])
    return xp.stack([*rows, xp.ones_like(inputs[0])])


def layers(weights: Array, x: Array) -> tuple[Array, Array, Array]:
    """Return the nodes' values, their weights in the output, and its bias."""
    nodes = (weights.shape[0] - 1) // (x.shape[0] + 1)
    return tanh_(weights[: -nodes - 1].reshape(nodes, -1) @ x), weights[-nodes - 1 : -1], weights[-1]


def output(weights: Array, x: Array) -> Array:
    hidden, outer, bias = layers(weights, x)
    return outer @ hidden + bias


def effect(weights: Array, inputs: Array, known: Sequence[Input], column: int) -> Array:
    """Return f(v, x) - f(v, reference)."""
    actual, reference = (features(inputs, known, column, at_reference) for at_reference in (False, True))
    return output(weights, actual) - output(weights, reference)
