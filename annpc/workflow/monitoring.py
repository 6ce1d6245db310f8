"""From checkpoints and exports to where energy was lost."""

from pathlib import Path

from annpc.analysis.monitoring import Monitoring, Overview, monitor_turbines
from annpc.output.text import to_csv, to_json
from annpc.report.monitoring import monitoring_page
from annpc.scada.provenance import Provenance
from annpc.workflow.config import ConfigSource, Values
from annpc.workflow.results import Listener, Results, claim
from annpc.workflow.subjects import Subjects

_TABLES = ("daily", "weekly", "monthly", "stops", "events")
MONITORING_FILES = ("monitor.html", *(f"{name}.csv" for name in _TABLES), "monitor.json")


def run_monitoring(
    checkpoint: Path, source: ConfigSource, settings: Values, out: Path | None, listener: Listener
) -> Results:
    subjects = Subjects.load(checkpoint, source, settings)
    destination = claim(out, MONITORING_FILES, subjects.inputs)
    rows = subjects.rows()
    listener.read(rows)
    result = monitor_turbines(subjects.models, rows, subjects.config.clean)
    return monitoring_results(result, Provenance.of(rows).source).written_to(destination)


def monitoring_results(result: Monitoring, source: str = "") -> Results:
    totals = Overview.of(result).totals
    files = {f"{name}.csv": to_csv(getattr(result, name)) for name in _TABLES}
    files["monitor.json"] = to_json(totals | {"turbines": result.totals, "events": result.events})
    return Results(monitoring_page(result, source), "monitor.html", files)
