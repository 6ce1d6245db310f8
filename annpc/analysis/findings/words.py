"""Puts each finding into words: what happened, how annpc knows, what it cost, and what to check next."""

from collections.abc import Sequence

import pandas as pd

from annpc.analysis.findings.explanations import explain
from annpc.analysis.findings.finding import Finding, FindingText
from annpc.output.phrases import count_of, date_range, list_turbines, natural_sort
from annpc.scada.time.site_clock import SiteClock
from annpc.schema import signal
from annpc.site.sensor_events import LAPSE_UNIT

FINDING_COLUMNS = ["kind", "turbines", "start", "end", "lost_mwh", "title", "evidence", "next_step"]

#: Hours. A shorter duration is given with a decimal.
MIN_HOURS_WITHOUT_DECIMAL = 10

#: The words for each value of a stop's `estimated_from`.
_ENERGY_SOURCES = {
    "own anemometer": "the wind at the turbine",
    "neighbours": "the neighbours' power",
    "mast": "the mast",
    "outside wind": "the outside wind",
}
#: For each `sensor` of a sensor event, the part to check.
_PART_NAMES = {"anemometer": "anemometer", "direction": "north setting", "vane": "wind vane"}
_NEXT_STEP_OF_CURTAILMENT = {
    "environment": "Whether the turbine kept to its permit, and was held back no longer than that asks.",
    "order": "The orders and their times. The energy may be paid for.",
    "unknown": "Who set the limit: the grid, a noise or bat rule, or a hot component. It may be paid for.",
}


def findings_table(findings: Sequence[Finding], turbine_count: int, clock: SiteClock) -> pd.DataFrame:
    """Return the public table. `turbine_count` is the number of turbines in the whole report."""
    rows = []
    for finding in findings:
        turbines = ", ".join(natural_sort(finding.turbines))
        text = describe_finding(finding, turbine_count)
        rows.append((finding.kind, turbines, finding.start, finding.end, finding.lost_mwh, *text))
    table = pd.DataFrame(rows, columns=FINDING_COLUMNS).astype({"lost_mwh": float})
    for column in ("start", "end"):
        table[column] = clock.local(pd.to_datetime(table[column], utc=True).dt.as_unit("us"))
    return table


def describe_finding(finding: Finding, turbine_count: int) -> FindingText:
    """`turbine_count` is the number of turbines in the whole report."""
    affects_all = len(finding.turbines) == turbine_count
    subject = f"All {turbine_count} turbines" if affects_all and turbine_count > 2 else list_turbines(finding.turbines)
    if finding.basis:
        return explain(finding, subject, affects_all)
    describe = {
        "icing": _describe_icing,
        "stop": _describe_stop,
        "curtailment": _describe_curtailment,
        "site_wide": _describe_site_wide,
        "missing_data": _describe_missing_data,
        "sensor": _describe_sensor,
    }
    return describe[finding.kind](finding, subject)


def describe_dates(finding: Finding, clock: SiteClock) -> str:
    last_moment = finding.end - pd.Timedelta(seconds=1)  # the end is not included
    days = date_range(clock.date(finding.start), clock.date(last_moment))
    return f"{days}, and not over by then" if finding.ongoing else days


def part_name(sensor: str) -> str:
    """Name the part to check for a `sensor` of a sensor event."""
    return _PART_NAMES.get(sensor) or f"{signal(sensor).label} signal"


def _describe_duration(finding: Finding) -> str:
    hours_per_turbine = finding.hours / len(finding.turbines)
    decimals = 1 if hours_per_turbine < MIN_HOURS_WITHOUT_DECIMAL else 0
    duration = f"{hours_per_turbine:,.{decimals}f} hours"
    return f"{duration} each on average" if len(finding.turbines) > 1 else duration


def _describe_icing(finding: Finding, subject: str) -> FindingText:
    return FindingText(
        title=f"{subject} probably iced up",
        explanation=f"Power stayed well below the curve in freezing weather, for {_describe_duration(finding)}.",
        next_step="Ice alarms and any blade heating. Ice is inferred from the signals, not seen.",
    )


def _describe_stop(finding: Finding, subject: str) -> FindingText:
    explanation = _describe_detection(finding, symptom="No power while there was wind")
    if finding.reason:
        next_step = "The service reports: was the cause mended, and does the availability guarantee cover it?"
    elif finding.gale:
        explanation += f" It began in winds of up to {finding.gale:.0f} m/s, so it may be a storm shutdown."
        next_step = "The alarm log, for high wind or vibration. A stop for high wind is by design, and no fault."
    elif finding.in_frost:
        explanation += " It began in freezing weather."
        next_step = "Ice on the blades or the wind sensors first; then the alarm log of those days."
    elif len(finding.turbines) > 1:
        next_step = "The grid connection, the park controller and the weather, as they stopped together."
    else:
        next_step = "The alarm log and service reports of those days, for the cause and the time taken to respond."
    return FindingText(
        title=f"{subject} stood still for {_describe_duration(finding)}",
        explanation=f"{explanation} {_describe_energy_sources(finding)}",
        next_step=next_step,
    )


def _describe_curtailment(finding: Finding, subject: str) -> FindingText:
    verb = "were" if len(finding.turbines) > 1 else "was"
    detection = _describe_detection(finding, symptom="Power stayed under the curve, as at a limit")
    return FindingText(
        title=f"{subject} {verb} held below full power for {_describe_duration(finding)}",
        explanation=f"{detection} {_describe_energy_sources(finding)}",
        next_step=_NEXT_STEP_OF_CURTAILMENT.get(finding.category, _NEXT_STEP_OF_CURTAILMENT["unknown"]),
    )


def _describe_detection(finding: Finding, symptom: str) -> str:
    """Quote the reason, or else give the symptom; and count the spells if any turbine had several."""
    text = symptom
    if finding.reason:
        text = (
            f'The log says "{finding.reason}"' if finding.kind == "stop" else f'The reason given is "{finding.reason}"'
        )
    if finding.other_reasons:
        text += f", beside {count_of(finding.other_reasons, 'other logged reason')}"
    if finding.spells > len(finding.turbines):
        text += f", in {count_of(finding.spells, 'spell')}"
    return f"{text}."


def _describe_energy_sources(finding: Finding) -> str:
    sources = [words for source, words in _ENERGY_SOURCES.items() if source in finding.sources]
    sentences = [f"The energy is estimated from {' and '.join(sources)}."] if sources else []
    if round(finding.unvalued_hours, 1):
        sentences.append(
            f"{finding.unvalued_hours:,.1f} turbine-hours cannot be valued, as nothing shows their wind. They are "
            "ranked here at the usual power, and are in no sum of energy."
        )
    return " ".join(sentences)


def _describe_missing_data(finding: Finding, subject: str) -> FindingText:
    if finding.is_whole_turbine:
        title = f"{subject} {'are' if len(finding.turbines) > 1 else 'is'} missing from the export"
        next_step = "The export's list of turbines. If one is out of service, give its retired date in the config."
    else:
        title = f"{subject} reported no power for {_describe_duration(finding)}"
        next_step = "The meter and the alarm log: did it run on while the link was down, or was it without power?"
    caveat = "The energy is what the wind may have been worth, and is not known to be lost."
    return FindingText(title, f"{caveat} {_describe_energy_sources(finding)}", next_step)


def _describe_site_wide(finding: Finding, subject: str) -> FindingText:
    return FindingText(
        title=f"{subject} made {finding.size_percent:.1f}% less than before while running",
        explanation="The turbines share this shortfall, so it is put down to none, and no neighbour can check it.",
        next_step="What changed for the whole site: anemometers or their settings, software, dirty blades, or a limit.",
    )


def _describe_sensor(finding: Finding, subject: str) -> FindingText:
    sensor, size, unit = finding.sensor
    owner = subject if finding.turbines[0] else "the turbine"
    spells = f" That is the largest of {finding.spells} spells." if finding.spells > 1 else ""
    if unit == LAPSE_UNIT:
        return FindingText(
            title=f"The learnt effect of the {part_name(sensor)} of {owner} did not hold",
            explanation=f"{size:.0f}% of that effect is lacking, so the input was not used.{spells}",
            next_step="The sensor and its settings. If the change is to stay, train again on the rows from its start.",
        )
    return FindingText(
        title=f"The {part_name(sensor)} of {owner} was off by {size:+.1f}{unit}",
        explanation=f"It read too {'high' if size > 0 else 'low'}.{spells} No energy is known to be lost by that.",
        next_step="The sensor's mounting and calibration, and any service visit near the start.",
    )
