"""From checkpoints and exports to where energy was lost."""

from pathlib import Path

from annpc.analysis.monitoring import monitor_turbines
from annpc.scada.provenance import Provenance
from annpc.workflow.config import ConfigSource, Values
from annpc.workflow.monitoring_files import MONITORING_FILES, monitoring_results
from annpc.workflow.results import Listener, Results, claim
from annpc.workflow.subjects import Subjects


def run_monitoring(
    checkpoint: Path, source: ConfigSource, settings: Values, out: Path | None, listener: Listener
) -> Results:
    subjects = Subjects.load(checkpoint, source, settings)
    destination = claim(out, MONITORING_FILES, subjects.inputs)
    rows = subjects.rows()
    listener.read(rows)
    result = monitor_turbines(
        subjects.models, subjects.beside_neighbours(rows), subjects.config.clean, subjects.config.turbine_id
    )
    return monitoring_results(result, Provenance.of(rows).source).written_to(destination)
