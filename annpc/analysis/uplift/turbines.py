"""The turbines of an uplift test, each cleaned once: the changed turbine, its references, and their neighbours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from annpc.analysis.losses.periods import PeriodLosses, period_losses
from annpc.analysis.site_losses import CleanedTurbine, InProcess, TurbineData, clean_and_compare
from annpc.analysis.turbines import by_turbine, turbine_data, turbines_with_models, with_borrowed_curves
from annpc.analysis.uplift.icing import iced_by_references
from annpc.cleaning.options import CleanOptions
from annpc.errors import AnnpcError, quoted, suggest, warn
from annpc.models.base import PowerCurveModel
from annpc.models.changes.change import LEVEL_KINDS
from annpc.site.neighbourhood import ALONE, Neighbourhood
from annpc.site.sensor_events import without_sensor_errors
from annpc.site.site import Models, Site, as_site, neighbour_models_of


@dataclass(frozen=True)
class UpliftTurbines:
    changed: str
    references: list[str]
    model: PowerCurveModel  # of the changed turbine
    _given: Mapping[str, TurbineData]
    _cleaned: Mapping[str, CleanedTurbine]
    _neighbourhoods: Mapping[str, Neighbourhood]
    _errors: Mapping[str, AnnpcError]  # why a turbine could not be cleaned
    _booked: dict[str, PeriodLosses] = field(default_factory=dict)

    def neighbourhood(self, name: str) -> Neighbourhood:
        return self._neighbourhoods.get(name, ALONE)

    def losses(self, name: str) -> PeriodLosses:
        """Return a turbine's periods by its own anemometer. The neighbours correct its north, and nothing else."""
        if name not in self._booked:
            model = self._given[name].model
            load_scada = self._cleaned[name].load_scada if name in self._cleaned else None
            if model is None or load_scada is None:
                raise self._errors[name]
            only_north = Neighbourhood(north=self.neighbourhood(name).north)
            scada = load_scada()
            losses = period_losses(model, scada, only_north, checks_effects=not self._given[name].shared_model)
            if losses.scada.lapses:
                # An input that is held in one period only would move the answer by its mean effect.
                start, end = scada.table["time"].iloc[0], scada.table["time"].iloc[-1] + pd.Timedelta(days=1)
                held = [replace(lapse, start=start, end=end) for lapse in losses.scada.lapses]
                rebooked = period_losses(model, replace(scada, lapses=held), only_north, checks_effects=False)
                losses = replace(rebooked, scada=replace(rebooked.scada, lapses=losses.scada.lapses))
            self._booked[name] = losses
        return self._booked[name]

    def signals(self) -> dict[str, pd.DataFrame]:
        """Return the reference signals, with north corrected, of the changed turbine and its usable references."""
        signals = {}
        for name in (self.changed, *self.references):
            reference = self._cleaned[name].reference if name in self._cleaned else None
            if reference:
                signals[name] = reference.load()
        load_scada = self._cleaned[self.changed].load_scada if self.changed in signals else None
        if load_scada and len(signals) > 1:
            signals[self.changed] = iced_by_references(load_scada(), [signals[name] for name in list(signals)[1:]])
        return {
            name: without_sensor_errors(each, self.neighbourhood(name).north or ()) for name, each in signals.items()
        }


def uplift_turbines(
    model: Models, data: pd.DataFrame, cleaning: CleanOptions, turbine_id: str | None, references: Sequence[str]
) -> UpliftTurbines:
    """Pick the turbines of the test from the data, clean them, and check their north."""
    site = as_site(model)
    rows = by_turbine(data)
    changed = _changed_turbine(site, list(rows), turbine_id, references)
    if isinstance(site, Site) and rows.keys() & site.keys():
        site = with_borrowed_curves(site, {name: rows[name] for name in (changed, *references)}, cleaning)
    modelled = turbines_with_models(site, [changed, *dict.fromkeys(references)])
    if changed not in modelled:
        raise AnnpcError(f"There is no model for {quoted([changed])}. Train one first.")

    needed = set(modelled)
    for name, neighbour_model in neighbour_models_of(site).items():
        if name in modelled:
            needed.update(neighbour_model.neighbours)
    given = turbine_data(site, {name: table for name, table in rows.items() if name in needed}, cleaning)
    for name, turbine in given.items():
        if turbine.model:  # a step of the whole curve in training may be the very change that is to be measured
            given[name] = replace(turbine, model=turbine.model.without_changes(LEVEL_KINDS))
    executor = InProcess(muted=needed - {changed})
    cleaned, neighbourhoods = clean_and_compare(given, executor)
    references = [name for name in modelled if name != changed]
    for name in references:
        if name in executor.errors:
            warn(f"The reference {name} is left out: {executor.errors[name]}")
    usable = [name for name in references if name not in executor.errors]
    own_model = site[changed] if isinstance(site, Site) else site
    return UpliftTurbines(changed, usable, own_model, given, cleaned, neighbourhoods, executor.errors)


def _changed_turbine(
    site: Site | PowerCurveModel, names: list[str], chosen: str | None, references: Sequence[str]
) -> str:
    """Return the turbine that was chosen, or else the model's own, or else the only one that is no reference."""
    candidates = [name for name in names if name not in references]
    if chosen is None and isinstance(site, PowerCurveModel) and site.origin_.turbine_id in candidates:
        chosen = site.origin_.turbine_id
    if chosen is None and len(candidates) != 1:
        raise AnnpcError(f"The data holds {quoted(names)}. Say which was changed with --turbine.")
    data_names_no_turbine = names == [""]
    if chosen is None or data_names_no_turbine:
        chosen = candidates[0]
    for name in (chosen, *references):
        if name not in names:
            raise AnnpcError(f"The data has no turbine {quoted([name])}. {suggest(name, names)}")
    if chosen in references:
        raise AnnpcError(f"{quoted([chosen])} cannot be its own reference. Name other turbines.")
    return chosen
