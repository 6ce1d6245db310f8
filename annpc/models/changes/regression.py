"""A quick linear fit of each row's distance from the binned curve to its inputs. Changes show in what it leaves."""

import numpy as np

from annpc.models.changes.partial_load import PartialLoad
from annpc.models.changes.terms import effect_terms, harmonics, relative_speed, standardised
from annpc.schema import WEATHER, BoolArray, FloatArray
from annpc.turbine import Turbine

#: Multiples of the direction in the fit. Ten follow a wake, which is some 30° wide.
DIRECTION_HARMONICS = 10
#: Rows. Each coefficient is pulled to zero as if by so many rows, which tames directions that hardly occur.
RIDGE = 30
#: Times the median day's error. A day that is further off, as in ice, weighs less when a change's size is measured.
MAX_USUAL_DAY_ERROR = 2.5


def speed_polynomial(rows: PartialLoad, turbine: Turbine) -> FloatArray:
    """Return the powers of the wind speed from 0 to 3, in a column each."""
    return np.vander(relative_speed(rows.columns["wind_speed"], turbine), 4)


def usual_terms(rows: PartialLoad, turbine: Turbine, with_directions: bool = True) -> FloatArray:
    """Return a column for each term that holds for all time: those of wind speed, and of each other input."""
    columns = list(speed_polynomial(rows, turbine).T)
    for known in rows.inputs[1:]:
        if known.circular:
            columns += harmonics(rows.columns[known.name], DIRECTION_HARMONICS if with_directions else 0).values()
        elif known.name in WEATHER:
            columns.append(standardised(rows.columns[known.name], known))
        else:
            columns += effect_terms(rows.columns, [known], turbine).values()
    return np.array(columns).T


def residuals(terms: FloatArray, target: FloatArray) -> FloatArray:
    """Return what a ridge regression on the terms leaves of the target."""
    return target - terms @ _solve(terms, target, terms, np.full(terms.shape[1], RIDGE))


def robust_coefficients(terms: FloatArray, rows: PartialLoad, unshrunk: BoolArray) -> FloatArray:
    """Fit the rows' surplus, and then again with less weight on the days that the first fit missed by far.

    `unshrunk` marks the terms whose coefficients the ridge must not pull to zero.
    """
    ridge = np.where(unshrunk, 0, RIDGE)
    errors = rows.surplus - terms @ _solve(terms, rows.surplus, terms, ridge)
    day_error = np.abs(rows.days.means(errors))
    usual_error = MAX_USUAL_DAY_ERROR * np.median(day_error) + np.finfo(float).eps
    day_weight = (usual_error / np.maximum(day_error, usual_error)) ** 2
    return _solve(terms, rows.surplus, terms * day_weight[rows.days.of_row, None], ridge)


def _solve(terms: FloatArray, target: FloatArray, weighted_terms: FloatArray, ridge: FloatArray) -> FloatArray:
    return np.linalg.solve(weighted_terms.T @ terms + np.diag(ridge), weighted_terms.T @ target).astype(float)
