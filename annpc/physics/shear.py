"""The wind's profile with height. Speeds [m/s] have one column per height [m]."""

import numpy as np

from annpc.schema import FloatArray


def shear_exponent(speeds: FloatArray, heights: FloatArray) -> FloatArray:
    """Return the power-law exponent of each row, by least squares over its valid heights."""
    return _slope(np.log(heights), np.log(np.where(speeds > 0, speeds, np.nan)))


def shear_gradient(speeds: FloatArray, heights: FloatArray) -> FloatArray:
    """Return the gain of speed with height [1/s], which is Pelletier's measure of shear."""
    return _slope(heights, speeds)


def _slope(x: FloatArray, y: FloatArray) -> FloatArray:
    valid = np.isfinite(y)
    count = valid.sum(axis=1, keepdims=True)
    centred = valid * (x - (valid * x).sum(axis=1, keepdims=True) / np.maximum(count, 1))
    variance = np.where(count[:, 0] >= 2, (centred**2).sum(axis=1), np.nan)
    return (centred * np.nan_to_num(y)).sum(axis=1) / variance


def rotor_equivalent_ratio(
    speeds: FloatArray, heights: FloatArray, hub_height: float, rotor_diameter: float
) -> FloatArray:
    """Return the rotor-equivalent speed over the hub speed, both from one profile.

    Each height inside the rotor stands for a slice of the disc that ends midway to its neighbours.
    The hub speed is a power law through the two nearest heights.
    """
    order = np.argsort(heights)
    speeds, heights = speeds[:, order], heights[order]
    radius = rotor_diameter / 2
    inside = np.abs(heights - hub_height) <= radius
    levels = (heights[inside] - hub_height) / radius
    edges = np.concatenate([[-1], (levels[1:] + levels[:-1]) / 2, [1]])
    shares = np.diff(np.arcsin(edges) + edges * np.sqrt(1 - edges**2)) / np.pi
    nearest = np.argsort(np.abs(heights - hub_height), kind="stable")[:2]
    exponent = shear_exponent(speeds[:, nearest], heights[nearest])
    hub_speed = speeds[:, nearest[0]] * (hub_height / heights[nearest[0]]) ** exponent
    return np.cbrt(speeds[:, inside] ** 3 @ shares) / hub_speed
