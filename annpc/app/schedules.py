"""The form for a schedule: from its fields to the config, and from the config to words."""

from typing import Any

from werkzeug.datastructures import MultiDict

from annpc.analysis.findings.explanations import conditions_in_words
from annpc.app.folder import setting, with_setting, without_setting
from annpc.cleaning.options import Schedule
from annpc.errors import AnnpcError
from annpc.settings import as_list
from annpc.workflow.config import Values

KEYS = ("clean", "schedules")
#: Each range of a schedule, with its label and the type of its two fields.
RANGES = {
    "hours": ("Hours, by the site's clock", "time"),
    "wind_speed": ("Wind speed [m/s]", "number"),
    "wind_direction": ("Wind direction, clockwise [°]", "number"),
    "temperature": ("Temperature [°C]", "number"),
}


def with_schedule(values: Values, form: MultiDict[str, str]) -> Values:
    entry: dict[str, Any] = {"name": form.get("name", "").strip(), "category": form.get("category", "environment")}
    entry |= {key: form.getlist(key) for key in ("turbines", "months") if form.getlist(key)}
    for key in RANGES:
        ends = [form.get(f"{key}_{end}") or None for end in ("from", "to")]
        if any(ends):
            entry[key] = ends
    if entry.keys() <= {"name", "category", "turbines"}:
        raise AnnpcError("A schedule with no months and no range would hold all the time. Say when it applies.")
    return with_setting(values, KEYS, [*as_list(setting(values, KEYS)), Schedule.parse(entry).as_stored()])


def without_schedule(values: Values, position: int) -> Values:
    remaining = [each for number, each in enumerate(as_list(setting(values, KEYS))) if number != position]
    return with_setting(values, KEYS, remaining) if remaining else without_setting(values, KEYS)


def schedules_in_words(values: Values) -> list[str]:
    texts = []
    for entry in as_list(setting(values, KEYS)):
        schedule = Schedule.parse(entry)
        turbines = ", ".join(schedule.turbines) or "all turbines"
        texts.append(f"{schedule.name}: {turbines}, {conditions_in_words(schedule.as_stored()) or 'always'}")
    return texts
