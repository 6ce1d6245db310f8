"""Evaluates one stage of the multi-stage network: power as a function f(v, x) of wind speed and one other input.

A stage is a network with one hidden layer of tanh nodes. Its weights are one flat vector: the hidden layer's weights,
node by node; then each node's weight in the output; then the output's bias.

`inputs` has the shape (inputs, rows), and features have the shape (features, rows). The last feature is a constant 1,
whose weight is the hidden node's bias.
"""

from collections.abc import Sequence
from math import pi

from annpc.models.inputs import Input
from annpc.models.neural.arrays import Array, library_of, tanh_

RADIANS_PER_DEGREE = pi / 180


def encode(values: Array, description: Input) -> list[Array]:
    """Return the features of one input: its standardised value, or for a direction [°] its sine and cosine."""
    if description.circular:
        xp = library_of(values)
        radians = values * RADIANS_PER_DEGREE
        return [xp.sin(radians), xp.cos(radians)]
    return [(values - description.reference) / description.scale]


def features(inputs: Array, descriptions: Sequence[Input], column: int, at_reference: bool = False) -> Array:
    """Return the features of the stage for the input number `column`. The stage for column 0 has wind speed alone.

    With `at_reference`, that input takes its reference value in every row.
    """
    xp = library_of(inputs)
    speed = inputs[0]
    encoded = encode(speed, descriptions[0])
    if column > 0:
        description = descriptions[column]
        values = xp.full_like(speed, description.reference) if at_reference else inputs[column]
        encoded += encode(values, description)
    return xp.stack([*encoded, xp.ones_like(speed)])


def layers(weights: Array, x: Array) -> tuple[Array, Array, Array]:
    """Return the hidden nodes' values (nodes, rows) for the features `x`, their weights in the output, and its bias."""
    nodes = (weights.shape[0] - 1) // (x.shape[0] + 1)
    hidden_weights = weights[: -nodes - 1].reshape(nodes, -1)
    output_weights = weights[-nodes - 1 : -1]
    output_bias = weights[-1]
    return tanh_(hidden_weights @ x), output_weights, output_bias


def output(weights: Array, x: Array) -> Array:
    """Return the stage's power, as a share of rated, for the features `x`."""
    hidden, output_weights, output_bias = layers(weights, x)
    return output_weights @ hidden + output_bias


def effect(weights: Array, inputs: Array, descriptions: Sequence[Input], column: int) -> Array:
    """Return f(v, x) - f(v, reference): the power, as a share of rated, that the stage's input adds in each row."""
    as_measured = features(inputs, descriptions, column)
    at_reference = features(inputs, descriptions, column, at_reference=True)
    return output(weights, as_measured) - output(weights, at_reference)
