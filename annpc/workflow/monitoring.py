"""`annpc monitor`: from checkpoints and exports to the owner's report."""

from pathlib import Path

from annpc.analysis.monitoring import monitor_turbines
from annpc.documents.budget import Budget
from annpc.errors import warn
from annpc.scada.provenance import Provenance
from annpc.site.site import Site
from annpc.workflow.config import ConfigSource, Values, collect_settings
from annpc.workflow.models_with_data import ModelsWithData
from annpc.workflow.monitoring_files import MONITORING_FILES, ReportConfig, monitoring_results
from annpc.workflow.results import ProgressListener, Results, checked_destination


def run_monitoring(
    checkpoint: Path, source: ConfigSource, settings: Values, out: Path | None, listener: ProgressListener
) -> Results:
    values, config_name = collect_settings(source, settings)
    report_settings = {key: value for key, value in values.items() if key in ReportConfig.model_fields}
    data_settings = {key: value for key, value in settings.items() if key not in ReportConfig.model_fields}
    report_config = ReportConfig.parse(report_settings, config_name)
    terms = report_config.terms()
    given = ModelsWithData.load(checkpoint, source, data_settings)
    destination = checked_destination(out, MONITORING_FILES, [*given.inputs, *report_config.budget_files()])

    rows = given.rows()
    listener.read(rows)
    result = monitor_turbines(given.models, given.with_neighbours(rows), given.config.clean, given.config.turbine_id)
    if terms.budget and isinstance(given.models, Site):
        _warn_of_a_partial_site(terms.budget, reported=len(result.totals), in_site=len(given.models))
    results = monitoring_results(result, terms, Provenance.of(rows).source)
    return results.with_doubts(given.doubts(rows)).written_to(destination)


def _warn_of_a_partial_site(budget: Budget, reported: int, in_site: int) -> None:
    if reported < in_site and not budget.by_turbine:
        warn(
            f"The report covers {reported} of the site's {in_site} turbines, and {budget.source} is taken to be for "
            "just those. Give it a turbine column if it is not."
        )
