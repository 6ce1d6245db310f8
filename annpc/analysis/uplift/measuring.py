"""The answer on uplift: by the references' power if there are any, or else by the turbine's own anemometer."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from annpc.analysis.losses.periods import PeriodLosses
from annpc.analysis.losses.states import CURTAILED
from annpc.analysis.turbines import by_turbine, models_for, witnesses_of
from annpc.analysis.uplift.by_anemometer import ByAnemometer
from annpc.analysis.uplift.by_references import ByReferences, ran_beside
from annpc.analysis.uplift.change import BeforeAndAfter, Change
from annpc.cleaning.options import CleanOptions
from annpc.errors import AnnpcError, quoted, suggest, warn
from annpc.models.base import PowerCurveModel
from annpc.site.lone_northing import check_north_between
from annpc.site.neighbourhood import Neighbourhood, neighbourhoods
from annpc.site.sensor_events import without_sensor_errors
from annpc.site.site import Models, Site, as_site, neighbour_models_of

Periods = tuple[Any, Any] | Sequence[tuple[Any, Any]]
_LEAST_OVERLAP = 0.5
_UNLIKE_CURTAILMENT = 0.005  # of the expected energy; as much as a small upgrade gains
_DISAGREEMENT = 2.0  # points
_BINS = ["wind_speed", "before", "after", "rows_before", "rows_after"]


@dataclass(frozen=True)
class UpliftDetails:
    """What the page shows beside the answer."""

    by_anemometer: Change | None
    by_references: ByReferences | None
    curtailed_hours: tuple[float, float]  # left out, before and after
    periods: dict[str, list[tuple[pd.Timestamp, pd.Timestamp]]]  # the first and last row of each, before and after

    @property
    def disagree(self) -> bool:
        if not (self.by_anemometer and self.by_references):
            return False
        own, theirs = self.by_anemometer, self.by_references.change
        return abs(own.percent - theirs.percent) > max(
            _DISAGREEMENT, np.hypot(own.bootstrap_half_width, theirs.half_width)
        )


@dataclass(frozen=True)
class Uplift:
    """What `uplift` returns.

    Attributes
    ----------
    uplift_percent, low_percent, high_percent
        The gain in energy [%], and its 95% interval.
    turbine_id, references
        The turbine, and the references that were used.
    rows_before, rows_after
        The running rows that it rests on.
    overlap
        For each input, the share of its distribution that the periods have in common.
    bins
        Actual over expected energy in each period by wind speed, from the turbine's own anemometer.
    """

    uplift_percent: float
    low_percent: float
    high_percent: float
    turbine_id: str
    references: list[str]
    rows_before: int
    rows_after: int
    overlap: dict[str, float]
    bins: pd.DataFrame = field(repr=False)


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
        Unchanged turbines in `data`. The expected energy then comes from their power, and from none of the turbine's
        own sensors. Without them it comes from its anemometer.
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
    periods = BeforeAndAfter.parse({"before": _as_periods(before), "after": _as_periods(after)})
    name, others = (
        None if turbine_id is None else str(turbine_id),
        [references] if isinstance(references, str) else references,
    )
    return measure_uplift(
        model, data, periods, CleanOptions.parse(cleaning), name, list(map(str, others)), random_state
    )[0]


def measure_uplift(
    model: Models,
    data: pd.DataFrame,
    periods: BeforeAndAfter,
    cleaning: CleanOptions,
    turbine_id: str | None,
    references: Sequence[str],
    seed: int = 0,
) -> tuple[Uplift, UpliftDetails]:
    site, turbines = as_site(model), by_turbine(data)
    name = _subject(site, list(turbines), turbine_id, references)
    if name not in models_for(site, [name, *references]):
        raise AnnpcError(f"There is no model for {quoted([name])}. Train one first.")
    models = {
        each: site[each] if isinstance(site, Site) else site
        for each in turbines
        if not isinstance(site, Site) or each in site
    }
    references = [other for other in dict.fromkeys(references) if other in models]
    wanted = {name, *references}
    wanted |= {
        other
        for each in wanted & neighbour_models_of(site).keys()
        for other in neighbour_models_of(site)[each].neighbours
    }
    models = {each: own for each, own in models.items() if each in wanted}
    witnesses = witnesses_of(models, turbines, cleaning) if len(models) > 1 else {}
    around = neighbourhoods(witnesses, neighbour_models_of(site))
    norths = {each: neighbourhood.north for each, neighbourhood in around.items()}

    def ledger_of(each: str) -> PeriodLosses:
        return PeriodLosses.of(models[each], turbines[each], cleaning, Neighbourhood(north=norths.get(each)))

    def by_anemometer(own: PeriodLosses, others: Sequence[str] = ()) -> ByAnemometer:
        inputs = [known.name for known in models[name].row_inputs]
        return ByAnemometer.of(own, list(map(ledger_of, others)), periods, inputs, seed)

    @cache
    def own_curve(each: str) -> float:
        with suppress(AnnpcError):
            return by_anemometer(ledger_of(each)).change.percent
        return 0.0

    ledger = ledger_of(name)
    mended = {
        each: without_sensor_errors(witnesses[each], norths[each] or ())
        for each in (name, *references)
        if each in witnesses
    }
    theirs = ByReferences.of(name, mended, periods, own_curve, seed) if references and name in mended else None
    own = None
    if theirs:
        with suppress(AnnpcError):  # the answer stands even if its anemometer is dead
            own = by_anemometer(ledger)
        answer, references = theirs.change, theirs.used
    else:
        own = by_anemometer(ledger)
        if references and not any(
            name in mended and each in mended and ran_beside(mended[each], mended[name], periods) for each in references
        ):
            raise AnnpcError(f"{quoted(references)} did not run beside {name} in both periods. Name others, or none.")
        own = by_anemometer(ledger, references) if references else own
        if name in neighbour_models_of(site) and name in around:
            _warn_of_the_anemometer(PeriodLosses.of(models[name], turbines[name], cleaning, around[name]), periods)
        answer = own.change
        _warn_of_the_model(own, references)
        if norths.get(name) is None:
            running = ledger.running()
            early, late = periods.sides(running["time"])
            check_north_between(running[early], running[late], models[name])
    workings = UpliftDetails(
        own.change if own else None, theirs, _curtailed(ledger, periods), periods.as_met(ledger.periods["time"])
    )
    _warn_of_the_references(workings)
    figures = answer.percent, answer.low, answer.high, name, list(references), answer.rows_before, answer.rows_after
    return Uplift(*figures, own.overlap if own else {}, own.bins if own else pd.DataFrame(columns=_BINS)), workings


def _curtailed(ledger: PeriodLosses, periods: BeforeAndAfter) -> tuple[float, float]:
    """Return the curtailed hours before and after, with a warning if they cost unlike shares of the energy."""
    before, after = (ledger.periods[side] for side in periods.sides(ledger.periods["time"]))
    hours, shares = [], []
    for rows in (before, after):
        left_out = rows[rows["state"] == CURTAILED]
        hours.append(float(left_out["hours"].sum()))
        shares.append((left_out["expected"] - left_out["actual"]).sum() / max(rows["expected"].sum(), 1e-9))
    if abs(shares[1] - shares[0]) > _UNLIKE_CURTAILMENT:
        warn(
            f"Curtailed or derated time is left out, and it differs: {hours[0]:,.0f} hours that cost "
            f"{shares[0]:.1%} of the energy before, and {hours[1]:,.0f} that cost {shares[1]:.1%} after. "
            "If the change caused it, add that."
        )
    return hours[0], hours[1]


def _warn_of_the_anemometer(checked: PeriodLosses, periods: BeforeAndAfter) -> None:
    time = checked.periods["time"]
    compared = np.any(periods.sides(time), axis=0)
    for event in (
        each for each in checked.sensor_events if each.sensor == "anemometer" and each.covers(time)[compared].any()
    ):
        warn(
            f"Its neighbours show that the anemometer was off by {event.size:+.1f}% from {event.start:%Y-%m-%d} to "
            f"{event.end:%Y-%m-%d}, and this answer rests on it. Give them as --reference."
        )


def _warn_of_the_model(own: ByAnemometer, references: Sequence[str]) -> None:
    if references:
        warn(
            f"The power of {quoted(references)} does not follow this turbine's, so each is judged by its own "
            "anemometer. Choose references at the same site, and check their clocks."
        )
    if poor := [f"{name} ({share:.0%})" for name, share in own.overlap.items() if share < _LEAST_OVERLAP]:
        warn(
            f"The periods' conditions barely overlap in {', '.join(poor)}, so the answer leans on the model. "
            "Compare the same seasons, or alternate the periods."
        )


def _warn_of_the_references(workings: UpliftDetails) -> None:
    own, theirs = workings.by_anemometer, workings.by_references
    for name, reason in theirs.dropped.items() if theirs else ():
        warn(f"The reference {name} is left out: {reason}.")
    if own and theirs and workings.disagree:
        warn(
            f"The turbine's own anemometer gives {own.percent:+.1f}%, which disagrees with the references' "
            f"{theirs.change.percent:+.1f}%. The answer is the references'. Check both."
        )


def _as_periods(periods: Periods) -> list[Any]:
    return [periods] if len(periods) and not isinstance(periods[0], tuple | list) else list(periods)


def _subject(model: Site | PowerCurveModel, names: list[str], chosen: str | None, references: Sequence[str]) -> str:
    others = [name for name in names if name not in references]
    if chosen is None and isinstance(model, PowerCurveModel) and model.origin_.turbine_id in others:
        chosen = model.origin_.turbine_id
    if chosen is None and len(others) != 1:
        raise AnnpcError(f"The data holds {quoted(names)}. Say which was changed with --turbine.")
    chosen = others[0] if chosen is None or names == [""] else chosen
    for name in {chosen, *references} - set(names):
        raise AnnpcError(f"The data has no turbine {quoted([name])}. {suggest(name, names)}")
    if chosen in references:
        raise AnnpcError(f"{quoted([chosen])} cannot be its own reference. Name other turbines.")
    return chosen
