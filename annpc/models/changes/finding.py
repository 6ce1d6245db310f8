"""Finds the changes in one turbine's training rows. docs/models.md gives the method and its limits.

1. Shifts of the vane's zero and of north are found, and taken out of the rows.
2. A linear fit gives each day's level. A step in it is a change of the anemometer's scale, or of the turbine.
3. The same fit gives each day's effect of each input. A step in it is a change of that effect.
4. One fit with all those steps gives their sizes. A step that does not last is dropped.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from annpc.models.changes.angles import north_changes, vane_changes
from annpc.models.changes.change import LEVEL, Change, IsTurbineChange
from annpc.models.changes.days import MIN_DAYS, midnight
from annpc.models.changes.partial_load import PartialLoad
from annpc.models.changes.regression import residuals, robust_coefficients, usual_terms
from annpc.models.changes.steps import StepLimits, find_steps
from annpc.models.changes.terms import effect_terms, inputs_of_effect
from annpc.schema import WEATHER, FloatArray, IntArray
from annpc.turbine import Turbine

# All these thresholds were chosen with La Haute Borne, Kelmarsh and Abruzzo in view.

#: Of the level, in percent of wind speed. A season moves it by up to 1% a month.
LEVEL_STEP = StepLimits(min_size=2.0, min_significance=5, window=30, drift_per_day=0.03)
#: Of an input's effect, in standard deviations of the fit's error. A smaller change that is left in the rows adds under
#: 3% to a model's error. Effects are noisier than the level, and so are compared over longer.
EFFECT_STEP = StepLimits(min_size=0.35, min_significance=6, window=60)
#: Of the effect of air density. It moves little in a day, so this takes longer still. The seasons move this effect too.
DENSITY_EFFECT_STEP = StepLimits(min_size=0.55, min_significance=6, window=120)


@dataclass(frozen=True)
class ChangeLimits:
    """What a step must amount to in the end, and guards of the search."""

    #: Percent of wind speed by which the level must differ over all the time before and after. Untouched turbines
    #: show abrupt steps of 2% when the weather turns.
    min_lasting_level: float = 2.5
    #: The same for rows without air density, in which the end of a cold spell moves the level by up to 3.2%.
    min_lasting_level_without_density: float = 3.3
    #: Percent of power by which an effect must differ over all the time before and after.
    min_lasting_effect: float = 2.0
    #: The same for air density, whose effect the seasons move.
    min_lasting_density_effect: float = 3.5
    #: Percent of wind speed. The fit's error is taken to be at least this, for data without noise.
    min_error: float = 0.5
    #: Variance added to each term of an effect, so that a term which hardly varies cannot make a step.
    term_ridge: float = 0.02
    #: Share of a change in the effect of yaw error. If reversing the vane's sign leaves less of it, it is reversed.
    max_share_left_by_reversal: float = 0.33


LIMITS = ChangeLimits()


def find_changes(
    columns: Mapping[str, FloatArray],
    power: FloatArray,
    day: IntArray,
    turbine: Turbine,
    is_turbine_change: IsTurbineChange | None = None,
) -> list[Change]:
    """Return the changes in order of time. `columns` has the model's inputs, wind speed first, with NaN in gaps."""
    rows = PartialLoad.of(columns, power, day)
    if rows is None or len(rows.days) < 2 * MIN_DAYS:
        return []
    vane = vane_changes(rows)
    rows = _with_angles_corrected(rows, vane)
    north = north_changes(rows, turbine)
    rows = _with_angles_corrected(rows, north)

    usual = usual_terms(rows, turbine)
    levels = _level_steps(rows, usual)
    effects = _effect_steps(rows, _with_step_terms(usual, levels, rows, turbine), turbine)
    measured = _with_reversals(_lasting([*levels, *effects], rows, turbine), rows, turbine)

    changes = [*vane, *north]
    for change in measured:
        if change.kind == "anemometer" and is_turbine_change and is_turbine_change(change):
            power_change = 100 * float(np.expm1(-rows.sensitivity * change.speed_terms[LEVEL] / 100))
            change = replace(change, kind="turbine", input="power", size=power_change)
        changes.append(change)
    return sorted(changes, key=lambda change: change.time)


def _with_angles_corrected(rows: PartialLoad, changes: Sequence[Change]) -> PartialLoad:
    columns = dict(rows.columns)
    for change in changes:
        is_before = rows.before(change.time)
        for name, angles in change.corrected_angles(columns).items():
            columns[name] = np.where(is_before, angles, columns[name])
    return replace(rows, columns=columns)


# Steps 2 and 3. The changes that they return have no size yet.


def _level_steps(rows: PartialLoad, usual: FloatArray) -> list[Change]:
    days = find_steps(rows.days, residuals(usual, rows.surplus), LEVEL_STEP)
    return [Change(midnight(day), "anemometer", "wind_speed", size=np.nan) for day in days]


def _effect_steps(rows: PartialLoad, fitted_terms: FloatArray, turbine: Turbine) -> list[Change]:
    """A day's departure from an input's usual effect is the mean product of the fit's error and the input's terms."""
    # With the slow levels left in, the fit would bend the effects to follow the seasons.
    error = residuals(rows.days.less_slow_level(fitted_terms), rows.days.less_slow_level(rows.surplus))
    error /= max(error.std(), LIMITS.min_error)
    steps = []
    for name in rows.columns:
        if name == "wind_speed" or name in WEATHER:
            continue
        inputs = inputs_of_effect(name, rows.inputs)
        terms = np.column_stack(list(effect_terms(rows.columns, inputs, turbine).values()))
        products = _uncorrelated(rows.days.less_slow_level(terms)) * error[:, None]
        days = find_steps(rows.days, products, DENSITY_EFFECT_STEP if name == "air_density" else EFFECT_STEP)
        steps += [Change(midnight(day), "effect", name, size=np.nan, term_inputs=inputs) for day in days]
    return steps


def _uncorrelated(terms: FloatArray) -> FloatArray:
    """Return combinations of the terms that have a variance of one and no correlation."""
    covariance = terms.T @ terms / len(terms) + LIMITS.term_ridge * np.eye(terms.shape[1])
    return terms @ np.linalg.inv(np.linalg.cholesky(covariance)).T


# Step 4


def _with_step_terms(usual: FloatArray, steps: Sequence[Change], rows: PartialLoad, turbine: Turbine) -> FloatArray:
    """Add a column for each term of each step, which is zero from its time on."""
    columns = []
    for step in steps:
        columns += [term * rows.before(step.time) for term in step.terms(rows.columns, turbine).values()]
    return np.column_stack([usual, *columns]) if columns else usual


def _measured(steps: Sequence[Change], rows: PartialLoad, turbine: Turbine) -> list[Change]:
    """Return the steps with their coefficients and sizes, from one fit of them all."""
    if not steps:
        return []
    usual = usual_terms(rows, turbine)
    terms_by_step = [step.terms(rows.columns, turbine) for step in steps]
    is_level = [False] * usual.shape[1] + [name == LEVEL for terms in terms_by_step for name in terms]
    fitted = robust_coefficients(_with_step_terms(usual, steps, rows, turbine), rows, unshrunk=np.array(is_level))
    coefficients = iter(fitted[usual.shape[1] :])

    changes = []
    for step, terms in zip(steps, terms_by_step, strict=True):
        step = replace(step, speed_terms={name: float(next(coefficients)) for name in terms})
        factor = step.speed_factor(rows.columns, turbine)
        size = 100 * (rows.sensitivity * factor.std() if step.kind == "effect" else factor.mean() - 1)
        changes.append(replace(step, size=float(size)))
    return changes


def _lasting(steps: Sequence[Change], rows: PartialLoad, turbine: Turbine) -> list[Change]:
    """Measure the steps. While the least of them is too small, drop it and measure again."""
    changes = _measured(steps, rows, turbine)
    min_level = LIMITS.min_lasting_level if "air_density" in rows.columns else LIMITS.min_lasting_level_without_density
    min_sizes = {"wind_speed": min_level, "air_density": LIMITS.min_lasting_density_effect}
    shares_of_minimum = [abs(each.size) / min_sizes.get(each.input, LIMITS.min_lasting_effect) for each in changes]
    if min(shares_of_minimum, default=1) >= 1:
        return changes
    del changes[np.argmin(shares_of_minimum)]
    return _lasting(changes, rows, turbine)


def _with_reversals(changes: list[Change], rows: PartialLoad, turbine: Turbine) -> list[Change]:
    """Try, for each change in the effect of yaw error, whether the vane's sign was reversed.

    Reversing the earlier readings keeps all that they teach, such as how yaw error acts together with other inputs.
    """
    sizes = [change.size for change in changes]
    for position in [position for position, change in enumerate(changes) if change.input == "yaw_error"]:
        yaw_error = rows.columns["yaw_error"]
        is_before = rows.before(changes[position].time)
        middle = (np.nanmean(yaw_error[is_before]) + np.nanmean(yaw_error[~is_before])) / 2
        reversal = replace(changes[position], mirrored_at=float(middle))
        mirrored_rows = _with_angles_corrected(rows, [reversal])
        trial = _measured([*changes[:position], reversal, *changes[position + 1 :]], mirrored_rows, turbine)
        if trial[position].size < LIMITS.max_share_left_by_reversal * sizes[position]:
            changes, rows = trial, mirrored_rows
    return [
        change if change.mirrored_at is None else replace(change, size=whole_size)
        for change, whole_size in zip(changes, sizes, strict=True)
    ]
