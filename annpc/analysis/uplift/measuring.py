"""`uplift`: the change in a turbine's energy between two periods, with its 95% interval.

There are two methods. The answer is by the power of reference turbines if there are any whose power follows the
turbine's. Otherwise it is by the turbine's own anemometer.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import pandas as pd

from annpc.analysis.lapses.lapse import warn_of_lapses
from annpc.analysis.uplift import caveats
from annpc.analysis.uplift.by_anemometer import ByAnemometer
from annpc.analysis.uplift.by_references import ByReferences, ran_concurrently
from annpc.analysis.uplift.change import BeforeAndAfter, Change
from annpc.analysis.uplift.result import Uplift, UpliftDetails
from annpc.analysis.uplift.turbines import UpliftTurbines, uplift_turbines
from annpc.cleaning.options import CleanOptions
from annpc.errors import AnnpcError, quoted, warn
from annpc.site.site import Models

Periods = tuple[Any, Any] | Sequence[tuple[Any, Any]]
_BIN_COLUMNS = ["wind_speed", "before", "after", "rows_before", "rows_after"]


@dataclass(frozen=True)
class _Answer:
    """What one method found."""

    change: Change
    references: list[str]  # those that it used
    by_anemometer: ByAnemometer | None  # None if the anemometer is dead
    by_references: ByReferences | None


def uplift(
    model: Models,
    data: pd.DataFrame,
    before: Periods,
    after: Periods,
    *,
    turbine_id: str | None = None,
    references: Sequence[str] = (),
    random_state: int = 0,
    **cleaning: Any,
) -> Uplift:
    """Measure the change in energy between two periods, under the same conditions.

    Parameters
    ----------
    model
        One model for all turbines, a mapping from turbine to its own, or a site of `train_fleet`; or the path of any.
        Only a site has neighbours that tell a turbine's faults from its sensors'.
    data
        A table with times, as `read_scada` returns it.
    before, after
        Each a (start, end) in UTC, or a list of them. The end is not included.
    turbine_id
        The turbine that was changed, if the table has several.
    references
        Unchanged turbines in `data`. The expected energy then comes from their power, and the turbine's own sensors
        only choose the rows. Without them, or if their power does not follow its own, it comes from its anemometer.
    random_state
        The seed of the resampling.
    **cleaning
        The options of `clean`, on top of each model's own. `status_log` names a log of stops.

    Returns
    -------
    Uplift
        With `uplift_percent`, and its 95% interval from `low_percent` to `high_percent`.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=90)
    >>> model = annpc.make_model("multistage").fit(data, data.power)
    >>> data.loc[data.time >= "2020-02-15", "power"] *= 0.97
    >>> change = annpc.uplift(model, data, ("2020-01-01", "2020-02-15"), ("2020-02-15", "2020-04-01"))
    >>> round(change.uplift_percent)
    -3
    """
    periods = BeforeAndAfter.parse({"before": _as_list_of_periods(before), "after": _as_list_of_periods(after)})
    changed = None if turbine_id is None else str(turbine_id)
    reference_names = [references] if isinstance(references, str) else [str(name) for name in references]
    options = CleanOptions.parse(cleaning)
    result, _ = measure_uplift(model, data, periods, options, changed, reference_names, random_state)
    return result


def measure_uplift(
    model: Models,
    data: pd.DataFrame,
    periods: BeforeAndAfter,
    cleaning: CleanOptions,
    turbine_id: str | None,
    references: Sequence[str],
    seed: int = 0,
) -> tuple[Uplift, UpliftDetails]:
    """Return the uplift, and the details that its page shows."""
    turbines = uplift_turbines(model, data, cleaning, turbine_id, references)
    losses = turbines.losses(turbines.changed)
    answer = _uplift_by_references(turbines, periods, seed) or _uplift_by_anemometer(turbines, periods, seed)
    by_anemometer = answer.by_anemometer

    details = UpliftDetails(
        by_anemometer=by_anemometer.change if by_anemometer else None,
        by_references=answer.by_references,
        curtailed_hours=caveats.curtailed_hours(losses, periods),
        periods=periods.spans_with_data(losses.periods["time"]),
    )
    caveats.warn_of_references(details)
    result = Uplift(
        uplift_percent=answer.change.percent,
        low_percent=answer.change.low,
        high_percent=answer.change.high,
        turbine_id=turbines.changed,
        references=list(answer.references),
        rows_before=answer.change.rows_before,
        rows_after=answer.change.rows_after,
        overlap=by_anemometer.overlap if by_anemometer else {},
        bins=by_anemometer.bins if by_anemometer else pd.DataFrame(columns=_BIN_COLUMNS),
    )
    return result, details


def _uplift_by_references(turbines: UpliftTurbines, periods: BeforeAndAfter, seed: int) -> _Answer | None:
    """Measure against the references' power. Return None if there are none, or their power does not follow."""
    signals = turbines.signals()
    if not turbines.references or turbines.changed not in signals:
        return None
    own_change = cache(partial(_percent_by_own_anemometer, turbines, periods, seed))
    result = ByReferences.of(turbines.changed, signals, periods, own_change, seed)
    if result is None:
        return None
    try:
        second_opinion = _against_own_curve(turbines, turbines.changed, periods, seed)
    except AnnpcError:  # the answer stands even if its anemometer is dead
        second_opinion = None
    return _Answer(result.change, result.used, second_opinion, result)


def _uplift_by_anemometer(turbines: UpliftTurbines, periods: BeforeAndAfter, seed: int) -> _Answer:
    """Measure against the turbine's own curve, less what any references gained against theirs."""
    references = turbines.references
    result = _against_own_curve(turbines, turbines.changed, periods, seed)  # which refuses a period with no rows
    if references:
        _require_a_concurrent_reference(turbines, periods)
        result = _against_own_curve(turbines, turbines.changed, periods, seed, references)
        warn(
            f"The power of {quoted(references)} does not follow this turbine's, so each is judged by its own "
            "anemometer. Choose references at the same site, and check their clocks."
        )
    caveats.warn_of_anemometer_faults(turbines, periods)
    caveats.warn_of_poor_overlap(result)
    caveats.warn_of_changes_in_training(turbines, periods)
    warn_of_lapses(turbines.losses(turbines.changed).scada.lapses)
    return _Answer(result.change, references, result, by_references=None)


def _against_own_curve(
    turbines: UpliftTurbines, name: str, periods: BeforeAndAfter, seed: int, references: Sequence[str] = ()
) -> ByAnemometer:
    inputs = [each.name for each in turbines.model.row_inputs]
    reference_losses = [turbines.losses(reference) for reference in references]
    return ByAnemometer.of(turbines.losses(name), reference_losses, periods, inputs, seed)


def _percent_by_own_anemometer(turbines: UpliftTurbines, periods: BeforeAndAfter, seed: int, name: str) -> float:
    """Return a reference's change [%] against its own curve, or zero if its anemometer cannot tell."""
    try:
        return _against_own_curve(turbines, name, periods, seed).change.percent
    except AnnpcError:
        return 0.0


def _require_a_concurrent_reference(turbines: UpliftTurbines, periods: BeforeAndAfter) -> None:
    signals = turbines.signals()
    own = signals.pop(turbines.changed, None)
    if own is None or not any(ran_concurrently(reference, own, periods) for reference in signals.values()):
        raise AnnpcError(
            f"{quoted(turbines.references)} did not run beside {turbines.changed} in both periods. "
            "Name others, or none."
        )


def _as_list_of_periods(periods: Periods) -> list[Any]:
    """Let one (start, end) stand for a list of one."""
    is_one_period = len(periods) > 0 and not isinstance(periods[0], tuple | list)
    return [periods] if is_one_period else list(periods)
