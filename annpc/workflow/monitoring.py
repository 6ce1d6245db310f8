"""From checkpoints and exports to where energy was lost."""

from pathlib import Path

from annpc.analysis.monitoring import monitor_turbines
from annpc.errors import warn
from annpc.scada.provenance import Provenance
from annpc.site.site import Site
from annpc.workflow.config import ConfigSource, Values, gather
from annpc.workflow.models_with_data import ModelsWithData
from annpc.workflow.monitoring_files import MONITORING_FILES, ReportConfig, monitoring_results
from annpc.workflow.results import ProgressListener, Results, claim


def run_monitoring(
    checkpoint: Path, source: ConfigSource, settings: Values, out: Path | None, listener: ProgressListener
) -> Results:
    values, name = gather(source, settings)
    report = ReportConfig.parse({key: values[key] for key in ReportConfig.model_fields if key in values}, name)
    terms, others = (
        report.terms(),
        {key: each for key, each in settings.items() if key not in ReportConfig.model_fields},
    )
    subjects = ModelsWithData.load(checkpoint, source, others)
    destination = claim(out, MONITORING_FILES, [*subjects.inputs, *report.budget_files()])
    rows = subjects.rows()
    listener.read(rows)
    result = monitor_turbines(
        subjects.models, subjects.beside_neighbours(rows), subjects.config.clean, subjects.config.turbine_id
    )
    shown, known = len(result.totals), len(subjects.models) if isinstance(subjects.models, Site) else 1
    if terms.budget and not terms.budget.by_turbine and shown < known:
        warn(
            f"The report covers {shown} of the site's {known} turbines, and {terms.budget.source} is taken to be for "
            "just those. Give it a turbine column if it is not."
        )
    return monitoring_results(result, terms, Provenance.of(rows).source).written_to(destination)
