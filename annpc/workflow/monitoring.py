"""`annpc monitor`: from checkpoints and exports to the owner's report."""

from collections.abc import Mapping
from pathlib import Path

from annpc.analysis.monitoring import ReportScope, Service, monitor_turbines
from annpc.documents.budget import Budget
from annpc.errors import warn
from annpc.scada.provenance import Provenance
from annpc.site.site import Site
from annpc.workflow.config import ConfigSource, Values, collect_settings, own_settings
from annpc.workflow.models_with_data import ModelsWithData
from annpc.workflow.monitoring_files import MONITORING_FILES, ReportConfig, monitoring_results
from annpc.workflow.results import ProgressListener, Results, checked_destination


def run_monitoring(
    checkpoint: Path, source: ConfigSource, settings: Values, out: Path | None, listener: ProgressListener
) -> Results:
    values, config_name = collect_settings(source, settings)
    report_settings = {key: value for key, value in values.items() if key in ReportConfig.model_fields}
    data_settings = {
        key: value for key, value in settings.items() if key not in (*ReportConfig.model_fields, "turbines")
    }
    report_config = ReportConfig.parse(report_settings, config_name)
    terms = report_config.terms()
    wind = report_config.outside_wind()
    given = ModelsWithData.load(checkpoint, source, data_settings)
    destination = checked_destination(
        out, MONITORING_FILES, [*given.inputs, *report_config.budget_files(), *report_config.wind_files()]
    )

    config = given.config
    period = {"start": config.start, "end": config.end, "time_zone": config.time_zone, "contract": terms.contract}
    scope = ReportScope.parse(period | {"turbines": _dates_of_service(values)}, config_name)

    given = given.with_earlier_rows()
    rows = given.rows()
    listener.read(rows)
    result = monitor_turbines(given.models, given.with_neighbours(rows), config.clean, scope, config.turbine_id, wind)
    if terms.budget and isinstance(given.models, Site):
        _warn_of_a_partial_site(terms.budget, reported=len(result.totals), in_site=len(given.models))
    results = monitoring_results(result, terms, Provenance.of(rows).source)
    return results.with_doubts(given.doubts(rows)).written_to(destination)


def _dates_of_service(values: Values) -> Values:
    """Return what the `turbines` section says of commissioning and retirement. Its other keys are for training."""
    turbines = values.get("turbines")
    dates = {}
    for name in turbines if isinstance(turbines, Mapping) else ():
        own = {key: value for key, value in own_settings(values, name).items() if key in Service.model_fields}
        if own:
            dates[str(name)] = own
    return dates


def _warn_of_a_partial_site(budget: Budget, reported: int, in_site: int) -> None:
    if reported < in_site and not budget.by_turbine:
        warn(
            f"The report covers {reported} of the site's {in_site} turbines, and {budget.source} is taken to be for "
            "just those. Give it a turbine column if it is not."
        )
