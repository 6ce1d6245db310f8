"""The files of a monitoring result, which `monitor` and `fleet` both write."""

from annpc.analysis.monitoring import Monitoring, Overview
from annpc.output.text import to_csv, to_json
from annpc.report.monitoring import monitoring_page
from annpc.workflow.results import Results

_TABLES = ("daily", "weekly", "monthly", "stops", "events", "sensor_events")
MONITORING_FILES = ("monitor.html", *(f"{name}.csv" for name in _TABLES), "monitor.json")


def monitoring_results(result: Monitoring, source: str = "") -> Results:
    totals = Overview.of(result).totals
    files = {f"{name}.csv": to_csv(getattr(result, name)) for name in _TABLES}
    files["monitor.json"] = to_json(
        totals | {"turbines": result.totals, "events": result.events, "sensor_events": result.sensor_events}
    )
    return Results(monitoring_page(result, source), "monitor.html", files)
