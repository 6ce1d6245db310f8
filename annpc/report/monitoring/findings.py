"""Puts each finding into words: what happened, how annpc knows, what it cost, and what to check next."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from annpc.analysis.findings import Finding
from annpc.analysis.owners_report import Price
from annpc.report.wording import count_of, date_range, natural_sort

#: Turbines that a sentence names. Of more, it names a few and counts the rest.
MAX_LISTED_TURBINES = 4
#: Hours. A shorter duration is given with a decimal.
MIN_HOURS_WITHOUT_DECIMAL = 10

#: The words for each value of a stop's `estimated_from`.
_ENERGY_SOURCES = {
    "own anemometer": "the wind at the turbine",
    "neighbours": "the neighbours' power",
    "mast": "the mast",
}


class FindingText(NamedTuple):
    """The texts of one finding."""

    title: str
    #: How annpc knows. The report shows it under "Evidence".
    explanation: str
    next_step: str


def describe_finding(finding: Finding, turbine_count: int) -> FindingText:
    """`turbine_count` is the number of turbines in the whole report."""
    affects_all = len(finding.turbines) == turbine_count
    subject = f"All {turbine_count} turbines" if affects_all and turbine_count > 2 else list_turbines(finding.turbines)
    if finding.kind == "icing":
        return _describe_icing(finding, subject)
    if finding.kind == "stop":
        return _describe_stop(finding, subject)
    if finding.kind == "curtailment":
        return _describe_curtailment(finding, subject)
    if finding.kind == "derate":
        return _describe_derate(finding, subject)
    return _describe_underperformance(finding, subject)


def describe_dates(finding: Finding) -> str:
    last_moment = finding.end - pd.Timedelta(seconds=1)  # the end is not included
    days = date_range(finding.start, last_moment)
    return f"{days}, and not over by then" if finding.ongoing else days


def describe_cost(mwh: float, price: Price | None) -> str:
    energy = f"{mwh:z,.1f} MWh"
    return f"{energy}, worth {format_value(mwh, price)}" if price else energy


def format_value(mwh: float, price: Price) -> str:
    """Return what this energy is worth, with the currency if the price has one."""
    return f"{mwh * price.per_mwh:z,.0f} {price.currency}".strip()


def list_turbines(names: Sequence[str]) -> str:
    """Name turbines as the subject of a sentence, such as "T1, T2 and T3"."""
    names = natural_sort(names)
    if len(names) == 1:
        return names[0] or "The turbine"
    if len(names) > MAX_LISTED_TURBINES:
        return f"{len(names)} turbines ({', '.join(names[: MAX_LISTED_TURBINES - 1])} and others)"
    return f"{', '.join(names[:-1])} and {names[-1]}"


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
        next_step="Who set the limit: the grid, a noise or bat rule, or a hot component. It may be paid for.",
    )


def _describe_detection(finding: Finding, symptom: str) -> str:
    """Quote the log's reason, or else give the symptom; and count the spells if any turbine had several."""
    text = f'The log says "{finding.reason}"' if finding.reason else symptom
    if finding.spells > len(finding.turbines):
        text += f", in {count_of(finding.spells, 'spell')}"
    return f"{text}."


def _describe_energy_sources(finding: Finding) -> str:
    sources = [words for source, words in _ENERGY_SOURCES.items() if source in finding.sources]
    return f"The energy is estimated from {' and '.join(sources)}."


def _describe_derate(finding: Finding, subject: str) -> FindingText:
    return FindingText(
        title=f"{subject} ran under a lasting limit on its power",
        explanation=(
            f"It met the limit again and again, and lost {finding.size_percent:.1f}% of its energy. "
            f"{_describe_certainty(finding)}"
        ),
        next_step="The power set-point, and any derate for temperature or noise that was never lifted.",
    )


def _describe_underperformance(finding: Finding, subject: str) -> FindingText:
    explanation = _describe_certainty(finding)
    if finding.vane_shift:
        explanation += f" Its yaw error shifted by {finding.vane_shift:+.0f}° at the time."
        next_step = "The wind vane's alignment, and the yaw system."
    elif finding.confirmed:
        next_step = "Pitch and yaw alignment, the state of the blades, and any change of settings near the start."
    else:
        next_step = "The anemometer first: one that reads high looks just like this. Then pitch, yaw and the blades."
    return FindingText(
        title=f"{subject} made {finding.size_percent:.1f}% less than it should while running",
        explanation=explanation,
        next_step=next_step,
    )


def _describe_certainty(finding: Finding) -> str:
    """Give the noise of a lasting loss, and whether the neighbours confirm the loss."""
    noise = f"Chance would explain up to {finding.noise_mwh:,.1f} MWh."
    if finding.confirmed:
        return f"{noise} The neighbours' power confirms that the wind was there."
    return f"{noise} No neighbour confirms it, so it rests on the turbine's own anemometer."
