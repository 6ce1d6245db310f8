"""Uplift by the power of reference turbines, each of which is first tested against the others."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.bootstrap import block_counts, interval
from annpc.analysis.uplift.change import LEAST_ROWS, WEEK, BeforeAndAfter, Change, years_apart
from annpc.models.splits import blocks
from annpc.scada.time.sampling import seconds
from annpc.site.reference_regression import MatchedPeriods, gain_between
from annpc.site.reference_signals import ReferenceSignals

_LEAST_EXPLAINED = 0.6  # turbines of one site explain over 0.9 of one another's power
#: In points. A healthy turbine strays from one neighbour by about this, too slowly for resampling to see.
_DRIFT = 1.7
_ENOUGH = 3  # references; more take no more drift out, as the rest is the turbine's own
_LEAST_CHANGE = 3.0  # points
_BEYOND_DOUBT = 2.5  # half-widths
_SLOW = 1 / 6  # years between the periods, from which that holds in full
_LIMITED_ROWS = 9
_LEAST_COVER = 0.1  # of each period's rows, for a reference to count


@dataclass(frozen=True)
class ByReferences:
    change: Change
    used: list[str]
    placebos: dict[str, Change]  # each reference against the others
    dropped: dict[str, str]  # with the reason

    @classmethod
    def of(
        cls,
        name: str,
        witnesses: ReferenceSignals,
        periods: BeforeAndAfter,
        own_curve: Callable[[str], float],
        seed: int,
    ) -> Self | None:
        """Return None if the references' power does not follow the turbine's.

        `own_curve` gives a reference's change by its own anemometer, as a second opinion.
        """

        def against(one: str, others: list[str]) -> Change | None:
            return _change(witnesses[one], [witnesses[other] for other in others if other != one], periods, seed)

        used = [
            other for other in witnesses if other != name and ran_beside(witnesses[other], witnesses[name], periods)
        ]
        dropped = {
            other: "it did not run beside the turbine in both periods"
            for other in witnesses
            if other not in (name, *used)
        }
        placebos: dict[str, Change] = {}
        while True:
            tested = {other: change for other in used if (change := against(other, used))}
            placebos |= tested
            if not (changed := _most_changed(tested, own_curve)):
                break
            used.remove(changed)
            dropped[changed] = f"it changed by {tested[changed].percent:+.1f}% against the other references"
        if not (change := against(name, used)):
            return None
        # Each placebo has the others' drift in it too, hence the half.
        unexplained = (
            np.mean([each.percent**2 - (each.bootstrap_half_width / 1.96) ** 2 for each in tested.values()] or [0]) / 2
        )
        return cls(change.drifting(float(np.sqrt(max(change.drift**2, unexplained)))), used, placebos, dropped)


def ran_beside(other: pd.DataFrame, own: pd.DataFrame, periods: BeforeAndAfter) -> bool:
    time = own["power"].dropna().index
    beside = other["power"].reindex(time).notna().to_numpy()
    sides = periods.sides(time.to_series())
    return all(beside[side].sum() >= max(LEAST_ROWS, _LEAST_COVER * side.sum()) for side in sides)


def _most_changed(placebos: dict[str, Change], own_curve: Callable[[str], float]) -> str | None:
    """A reference has changed if the others and its own curve both say so, or if three or more leave no doubt.

    Healthy ones stray too far for the others' word alone, and each that is left out makes the answer noisier.
    """
    changed = {}
    for name, placebo in placebos.items():
        size = abs(placebo.percent)
        if size > _LEAST_CHANGE and (own := np.sign(placebo.percent) * own_curve(name)) > _LEAST_CHANGE:
            changed[name] = size + own
        elif len(placebos) > 2 and size > _BEYOND_DOUBT * placebo.half_width:
            changed[name] = size
    return max(changed, key=lambda name: changed[name], default=None)


def _change(own: pd.DataFrame, references: list[pd.DataFrame], periods: BeforeAndAfter, seed: int) -> Change | None:
    early, late = periods.sides(own.index.to_series())
    # Under a limit, the rows that are left are those of less wind than the references had. So the whole day goes.
    limited = own["curtailed"].groupby(pd.DatetimeIndex(own.index).floor("D")).transform("sum") >= _LIMITED_ROWS
    power = (own["power"] / own["rated_power"]).where((own["in_excluded_sector"] == 0) & ~limited)
    rows = MatchedPeriods.of(power, pd.Series(late, own.index)[early | late], references) if references else None
    if not rows or rows.explained < _LEAST_EXPLAINED:
        return None
    time, sides, counts = rows.time.to_series(), [], []
    for number, part in enumerate((~rows.late, rows.late)):
        block = blocks(seconds(time[part].to_frame("time")), WEEK, at_least=8)
        counts.append(count := int(block.max()) + 1)
        sides.append(np.vstack([np.ones(count), block_counts(count, seed + number)]) @ rows.sums(part, block))
    changes, apart = 100 * (gain_between(*sides) - 1), years_apart(time, rows.late)
    bootstrap_half_width = interval(0, changes[1:], min(counts))[1]
    drift = _DRIFT * min(apart / _SLOW, 1) / np.sqrt(min(len(references), _ENOUGH))
    return Change(float(changes[0]), bootstrap_half_width, int((~rows.late).sum()), int(rows.late.sum()), apart, drift)
