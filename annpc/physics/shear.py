"""Wind shear and the rotor-equivalent wind speed, from speeds that were measured at several heights.

`speeds` [m/s] has one row for each time, and one column for each of the `heights` [m].
"""

import numpy as np

from annpc.schema import FloatArray


def shear_exponent(speeds: FloatArray, heights: FloatArray) -> FloatArray:
    """Return the power-law exponent of each row, by least squares over its heights that have a speed above zero."""
    positive_speeds = np.where(speeds > 0, speeds, np.nan)
    return _slope_by_row(np.log(heights), np.log(positive_speeds))


def shear_gradient(speeds: FloatArray, heights: FloatArray) -> FloatArray:
    """Return the gain of speed with height [1/s], which is Pelletier's measure of shear."""
    return _slope_by_row(heights, speeds)


def _slope_by_row(x: FloatArray, y: FloatArray) -> FloatArray:
    """Return the least-squares slope Σ(x - x̄)·y / Σ(x - x̄)² of each row of y, over its finite values.

    A row with fewer than two of them gives NaN.
    """
    valid = np.isfinite(y)
    count = valid.sum(axis=1, keepdims=True)
    mean_x = (valid * x).sum(axis=1, keepdims=True) / np.maximum(count, 1)
    centred_x = valid * (x - mean_x)
    sum_of_squares = np.where(count[:, 0] >= 2, (centred_x**2).sum(axis=1), np.nan)
    return (centred_x * np.nan_to_num(y)).sum(axis=1) / sum_of_squares


def rotor_equivalent_ratio(
    speeds: FloatArray, heights: FloatArray, hub_height: float, rotor_diameter: float
) -> FloatArray:
    """Return the rotor-equivalent speed over the hub speed, both from one profile.

    The rotor-equivalent speed is the cube root of the mean cubed speed over the rotor's disc.
    """
    order = np.argsort(heights)
    speeds = speeds[:, order]
    heights = heights[order]
    radius = rotor_diameter / 2
    within_rotor = np.abs(heights - hub_height) <= radius
    area_shares = _disc_area_shares((heights[within_rotor] - hub_height) / radius)
    equivalent_speed = np.cbrt(speeds[:, within_rotor] ** 3 @ area_shares)
    return equivalent_speed / _hub_speed(speeds, heights, hub_height)


def _disc_area_shares(levels: FloatArray) -> FloatArray:
    """Return the share of a disc that each level stands for: a horizontal slice that ends midway to the next levels.

    The levels rise, and are in radii above the centre. Up to a constant, the area under z is asin(z) + z·√(1 - z²).
    """
    midpoints = (levels[1:] + levels[:-1]) / 2
    edges = np.concatenate([[-1], midpoints, [1]])
    area_under_edges = np.arcsin(edges) + edges * np.sqrt(1 - edges**2)
    return np.diff(area_under_edges) / np.pi


def _hub_speed(speeds: FloatArray, heights: FloatArray, hub_height: float) -> FloatArray:
    """Return the speed at hub height, by a power law through the two nearest heights."""
    nearest_two = np.argsort(np.abs(heights - hub_height), kind="stable")[:2]
    exponent = shear_exponent(speeds[:, nearest_two], heights[nearest_two])
    nearest = nearest_two[0]
    return speeds[:, nearest] * (hub_height / heights[nearest]) ** exponent
