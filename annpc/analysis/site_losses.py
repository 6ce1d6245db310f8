"""The losses of every turbine of a site. `monitor` and `fleet` both get them from `site_losses`.

1. Each turbine is cleaned, once.
2. The cleaned turbines are compared, for their neighbours and their steps of north.
3. Each turbine's losses are booked, once.

Steps 1 and 3 are independent between turbines. `monitor` runs them here, and `fleet` in its worker processes.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any, Protocol, TypeVar

import pandas as pd

from annpc.analysis.losses.daily import DailyLosses, turbine_losses
from annpc.analysis.losses.outside_estimate import OutsideWind
from annpc.analysis.losses.validated import ValidatedScada, validate
from annpc.cleaning.flagging import flag_rows
from annpc.cleaning.options import CleanOptions
from annpc.errors import AnnpcError, collected_warnings, said_once, warn
from annpc.models.base import PowerCurveModel
from annpc.scada.reading import in_time_order
from annpc.scada.time.period import ReportPeriod, in_period
from annpc.scada.time.sampling import require_time
from annpc.site.neighbour_model import NeighbourModel
from annpc.site.neighbourhood import ALONE, NeighbourData, Neighbourhood, neighbourhoods_for_monitoring
from annpc.site.reference_signals import hourly_means, reference_signals_of_flagged

Task = TypeVar("Task")
Result = TypeVar("Result")
#: Puts a large value aside, in memory or on disk, and returns the function that fetches it.
Store = Callable[[Any], Callable[[], Any]]


class Executor(Protocol):
    """Runs one step for each of several turbines."""

    @property
    def store(self) -> Store: ...

    def run(self, step: Callable[[Task], Result], tasks: Mapping[str, Task]) -> dict[str, Result]:
        """Return the results by turbine. A turbine whose step fails is left out, and the executor keeps the reason."""


@dataclass
class InProcess:
    """The executor that takes one turbine after another, and keeps everything in memory. It says a warning once."""

    muted: Collection[str] = ()  # turbines that only serve as references, whose warnings would distract
    errors: dict[str, AnnpcError] = field(default_factory=dict)

    def store(self, value: Any) -> Callable[[], Any]:
        return lambda: value

    def run(self, step: Callable[[Task], Result], tasks: Mapping[str, Task]) -> dict[str, Result]:
        results = {}
        texts = {}
        for name, task in tasks.items():
            with collected_warnings() as texts[name]:
                try:
                    results[name] = step(task)
                except AnnpcError as error:
                    self.errors[name] = error
        heard = {name: dict.fromkeys(each) for name, each in texts.items() if name not in self.muted}
        for text in said_once(heard) if len(heard) > 1 else chain(*heard.values()):
            warn(text)
        return results


@dataclass(frozen=True)
class TurbineData:
    """What is given of one turbine."""

    load_rows: Callable[[], pd.DataFrame]
    cleaning: CleanOptions
    model: PowerCurveModel | None  # without one, it can only serve as another turbine's neighbour
    neighbour_model: NeighbourModel | None = None
    shared_model: bool = False  # whether the model serves several turbines
    period: ReportPeriod = field(default_factory=ReportPeriod)  # of the report. Earlier rows are history

    @property
    def in_service(self) -> ReportPeriod:
        """From its commissioning to its retirement, as they are given now or as its model remembers them."""
        options = self.cleaning.over(self.model.origin_.cleaning) if self.model else self.cleaning
        return ReportPeriod(options.commissioned, options.retired)


@dataclass(frozen=True)
class CleanedTurbine:
    load_scada: Callable[[], ValidatedScada] | None  # None if it has no model
    reference: NeighbourData | None  # None if it is alone


@dataclass(frozen=True)
class _Booking:
    """All that one turbine's losses are worked out from."""

    model: PowerCurveModel
    load_scada: Callable[[], ValidatedScada]
    neighbourhood: Neighbourhood
    shared_model: bool
    period: ReportPeriod
    load_wind: Callable[[], OutsideWind | None]


def site_losses(
    turbines: Mapping[str, TurbineData], executor: Executor, wanted: Collection[str], wind: OutsideWind | None = None
) -> dict[str, DailyLosses]:
    """Return the losses of the `wanted` turbines. The others serve as their neighbours."""
    cleaned, neighbourhoods = clean_and_compare(turbines, executor)
    load_wind = executor.store(wind)
    bookings = {}
    for name, turbine in turbines.items():
        load_scada = cleaned[name].load_scada if name in cleaned else None
        if name in wanted and turbine.model is not None and load_scada:
            neighbourhood = neighbourhoods.get(name, ALONE)
            bookings[name] = _Booking(
                turbine.model, load_scada, neighbourhood, turbine.shared_model, turbine.period, load_wind
            )
    return executor.run(_book, bookings)


def clean_and_compare(
    turbines: Mapping[str, TurbineData], executor: Executor
) -> tuple[dict[str, CleanedTurbine], dict[str, Neighbourhood]]:
    """Do steps 1 and 2. Return each turbine's cleaned data, and its neighbourhood."""
    neighbour_models = {name: each.neighbour_model for name, each in turbines.items() if each.neighbour_model}
    learnt_neighbours = {name for model in neighbour_models.values() for name in model.neighbours}
    useful = {name: each for name, each in turbines.items() if each.model is not None or name in learnt_neighbours}

    cleaned = executor.run(partial(_clean, store=executor.store, as_reference=len(useful) > 1), useful)
    references = {name: each.reference for name, each in cleaned.items() if each.reference}
    return cleaned, neighbourhoods_for_monitoring(references, neighbour_models)


def _clean(turbine: TurbineData, store: Store, as_reference: bool) -> CleanedTurbine:
    rows = turbine.load_rows()
    in_service = turbine.in_service
    if in_service != ReportPeriod():
        rows = in_period(rows, in_service.start, in_service.end)
    rows = turbine.period.with_history(rows)
    if turbine.model is None:
        require_time(rows, "Comparing turbines")
        flagged = flag_rows(in_time_order(rows), {}, turbine.cleaning)
        return CleanedTurbine(None, stored_reference(reference_signals_of_flagged(flagged), store))
    scada = validate(turbine.model, rows, turbine.cleaning)
    reference = stored_reference(scada.reference_signals(), store) if as_reference else None
    return CleanedTurbine(store(scada), reference)


def stored_reference(signals: pd.DataFrame, store: Store) -> NeighbourData | None:
    """Put a turbine's reference signals aside, and keep their hourly means at hand. Return None if it has no rows."""
    return NeighbourData(store(signals), hourly_means(signals)) if len(signals) else None


def _book(booking: _Booking) -> DailyLosses:
    return turbine_losses(
        booking.model,
        booking.load_scada(),
        booking.neighbourhood,
        booking.shared_model,
        booking.period,
        booking.load_wind(),
    )
