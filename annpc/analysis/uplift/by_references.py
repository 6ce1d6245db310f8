"""Uplift against the power of unchanged reference turbines, which needs none of the turbine's own wind sensors.

1. Keep the references that ran at the same times as the turbine in both periods.
2. Measure each reference's change against the other references. This is a placebo test, as it should find none. Drop
   the one that has changed most, and repeat until none has.
3. Measure the turbine's change against the rest, by the regression in `site/reference_regression.py`.

The interval comes from a block bootstrap, and an allowance for slow drift that grows if the placebos scatter widely.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.bootstrap import confidence_half_width
from annpc.analysis.uplift.change import MIN_ROWS_PER_PERIOD, BeforeAndAfter, Change, resample_periods, years_apart
from annpc.physics.constants import Z_95
from annpc.site.reference_regression import MatchedPeriods, gain_between
from annpc.site.reference_signals import MIN_PRODUCING_POWER, ReferenceSignals


@dataclass(frozen=True)
class ReferenceUpliftLimits:
    """Thresholds of uplift against reference turbines."""

    #: Of the turbine's producing rows in each period. A reference that produced in fewer of them is left out.
    min_concurrent_share: float = 0.1
    #: Of the variance of the turbine's power. References that explain less are not in the same wind: the turbines of
    #: one site explain over 0.9.
    min_explained_variance: float = 0.6
    #: Rows. A day with this many curtailed ones is left out whole.
    curtailed_rows_to_drop_day: int = 9
    #: Percentage points. The standard deviation by which a healthy turbine drifts against one neighbour, too slowly
    #: for the bootstrap to see. The placebos of docs/benchmarks.md try it at La Haute Borne and Kelmarsh.
    drift: float = 1.7
    #: Years between the periods, from which that drift applies in full. Below, it is in proportion to the time.
    full_drift_years: float = 1 / 6
    #: References. Their drifts average out up to this number; what is then left is the turbine's own.
    max_references_averaged: int = 3
    #: Percentage points. A reference has changed if both its placebo and its own power curve show more than this.
    max_reference_change: float = 3.0
    #: Half-widths of the placebo's interval. A larger placebo needs no support from the reference's own power curve.
    max_placebo_half_widths: float = 2.5
    #: References. That holds only with this many, as two cannot show which of them changed.
    min_references_for_placebo_alone: int = 3


LIMITS = ReferenceUpliftLimits()


@dataclass(frozen=True)
class ByReferences:
    """The uplift against reference turbines."""

    change: Change
    #: The references that it rests on.
    used: list[str]
    #: Each reference's change against the others. For one that was dropped, it is that of its last test.
    placebos: dict[str, Change]
    #: The references that were left out, each with the reason.
    dropped: dict[str, str]

    @classmethod
    def of(
        cls,
        name: str,
        signals: ReferenceSignals,
        periods: BeforeAndAfter,
        change_by_anemometer: Callable[[str], float],
        seed: int,
    ) -> Self | None:
        """Measure the turbine `name` against all the others in `signals`. Return None if they do not explain its power.

        `change_by_anemometer` gives a reference's change [%] by its own power curve, as a check on its placebo.
        """
        used = []
        dropped = {}
        for other in signals:
            if other == name:
                continue
            if ran_concurrently(signals[other], signals[name], periods):
                used.append(other)
            else:
                dropped[other] = "it did not run beside the turbine in both periods"

        all_placebos: dict[str, Change] = {}
        while True:
            placebos = _placebo_tests(used, signals, periods, seed)
            all_placebos |= placebos
            changed = _most_changed_reference(placebos, change_by_anemometer)
            if not changed:
                break
            used.remove(changed)
            dropped[changed] = f"it changed by {placebos[changed].percent:+.1f}% against the other references"

        change = _change_against(signals[name], [signals[other] for other in used], periods, seed)
        if change is None:
            return None
        drift_variance = max(change.drift**2, _drift_variance_of_placebos(placebos))
        change = replace(change, drift=float(np.sqrt(drift_variance)))
        return cls(change=change, used=used, placebos=all_placebos, dropped=dropped)


def ran_concurrently(reference: pd.DataFrame, own: pd.DataFrame, periods: BeforeAndAfter) -> bool:
    """Return whether a reference produced at the same times as the turbine for long enough, in both periods.

    Calms do not count, since in them a turbine that is out of order looks like a healthy one.
    """
    running_times = own.index[own["power"] > MIN_PRODUCING_POWER * own["rated_power"]]
    reference_ran = (reference["power"].reindex(running_times) > 0).to_numpy()
    for in_period in periods.masks(running_times.to_series()):
        min_rows = max(MIN_ROWS_PER_PERIOD, LIMITS.min_concurrent_share * in_period.sum())
        if reference_ran[in_period].sum() < min_rows:
            return False
    return True


def _placebo_tests(
    references: list[str], signals: ReferenceSignals, periods: BeforeAndAfter, seed: int
) -> dict[str, Change]:
    """Return each reference's change against the other references, where that can be measured."""
    placebos = {}
    for name in references:
        others = [signals[other] for other in references if other != name]
        change = _change_against(signals[name], others, periods, seed)
        if change is not None:
            placebos[name] = change
    return placebos


def _most_changed_reference(placebos: dict[str, Change], change_by_anemometer: Callable[[str], float]) -> str | None:
    """Return the reference that has changed most clearly, or None if none has.

    A large placebo alone is seldom enough: healthy turbines drift too, and each that is dropped adds noise to the
    answer. The reference's own power curve must have moved the same way, or the placebo lie far outside its interval.
    """
    enough_references = len(placebos) >= LIMITS.min_references_for_placebo_alone
    scores = {}
    for name, placebo in placebos.items():
        size = abs(placebo.percent)
        if size > LIMITS.max_reference_change:
            size_by_anemometer = np.sign(placebo.percent) * change_by_anemometer(name)
            if size_by_anemometer > LIMITS.max_reference_change:
                scores[name] = size + size_by_anemometer
                continue
        if enough_references and size > LIMITS.max_placebo_half_widths * placebo.half_width:
            scores[name] = size
    return max(scores, key=lambda name: scores[name], default=None)


def _drift_variance_of_placebos(placebos: dict[str, Change]) -> float:
    """Return the variance of one turbine's drift [points²], as the placebos show it. It may come out negative.

    It is their mean square less their bootstrap variance, halved because each also holds the other references' drift.
    """
    if not placebos:
        return 0.0
    excess_variances = []
    for placebo in placebos.values():
        bootstrap_variance = (placebo.bootstrap_half_width / Z_95) ** 2
        excess_variances.append(placebo.percent**2 - bootstrap_variance)
    return float(np.mean(excess_variances) / 2)


def _change_against(
    own: pd.DataFrame, references: list[pd.DataFrame], periods: BeforeAndAfter, seed: int
) -> Change | None:
    """Return a turbine's change against these references, or None if they do not explain its power."""
    matched = _match_rows(own, references, periods)
    if matched is None or matched.explained < LIMITS.min_explained_variance:
        return None

    time = matched.time.to_series()
    is_after = matched.is_after
    resamples_before, resamples_after = resample_periods(time, is_after, seed)
    # As (actual or expected, resample, direction sector).
    energy_before = resamples_before.counts @ matched.sums(~is_after, resamples_before.block)
    energy_after = resamples_after.counts @ matched.sums(is_after, resamples_after.block)
    percent = 100 * (gain_between(energy_before, energy_after) - 1)

    n_blocks = min(resamples_before.n_blocks, resamples_after.n_blocks)
    years = years_apart(time, is_after)
    drift_against_one = LIMITS.drift * min(years / LIMITS.full_drift_years, 1)
    return Change(
        percent=float(percent[0]),
        bootstrap_half_width=confidence_half_width(percent[1:], n_blocks),
        rows_before=int((~is_after).sum()),
        rows_after=int(is_after.sum()),
        years_apart=years,
        drift=drift_against_one / np.sqrt(min(len(references), LIMITS.max_references_averaged)),
    )


def _match_rows(own: pd.DataFrame, references: list[pd.DataFrame], periods: BeforeAndAfter) -> MatchedPeriods | None:
    """Return the turbine's actual power and that expected from the references, in its usable rows of both periods."""
    is_before, is_after = periods.masks(own.index.to_series())
    if not references:
        return None

    # Under a power limit, the rows that are not curtailed are those in which the turbine had less wind than its
    # references. They would bias the comparison, so the whole day is left out.
    day = pd.DatetimeIndex(own.index).floor("D")
    on_curtailed_day = own["curtailed"].groupby(day).transform("sum") >= LIMITS.curtailed_rows_to_drop_day
    usable = (own["in_excluded_sector"] == 0) & ~on_curtailed_day
    power_share = (own["power"] / own["rated_power"]).where(usable)

    is_after_by_time = pd.Series(is_after, index=own.index)[is_before | is_after]
    return MatchedPeriods.of(power_share, is_after_by_time, references)
