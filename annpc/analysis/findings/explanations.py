"""The words of the findings that rest on a diagnosis: what the evidence is, what it suggests, and what to check."""

import calendar
import json
import math
from typing import Any

from annpc.analysis.diagnosis.control_changes import ControlChange
from annpc.analysis.diagnosis.like_turbines import LowCurve
from annpc.analysis.diagnosis.signatures import Signature
from annpc.analysis.diagnosis.trend import Trend
from annpc.analysis.diagnosis.weather import WeatherSpell
from annpc.analysis.findings.finding import Finding, FindingText
from annpc.analysis.losses.undeclared_schedules import UndeclaredSchedule
from annpc.output.phrases import count_of, natural_sort
from annpc.scada.logs.meaning import STOP

#: For each signature: what it suggests, and what to check.
_MEANINGS = {
    "partial_load": (
        "That suggests dirty or worn blades, or a pitch or yaw that is off in a way that the signals do not show.",
        "The state of the blades, the zero of the pitch, and the alignment of the vane.",
    ),
    "rated_power": (
        "That suggests a limit on the power.",
        "The power set-point, and any derate for temperature or noise that was never lifted.",
    ),
    "proportional": (
        "Nothing aerodynamic does that. It suggests the reading of the power, or an electrical loss.",
        "The turbine's power against its meter, then its current transformers and the converter.",
    ),
    "pitch": (
        "That suggests a changed pitch setting.",
        "The pitch parameters and the blades' zero marks, and any service visit near the start.",
    ),
    "rotor_speed": (
        "That suggests a changed operating mode, or a changed curve of torque.",
        "The controller's mode, such as one for noise, and any software update near the start.",
    ),
    "yaw": ("That suggests that it no longer faces the wind.", "The wind vane's alignment, and the yaw system."),
    "sector": (
        "That suggests sector management, or a new wake or obstacle.",
        "The sector settings, and what has been built or changed in that direction.",
    ),
    "time_of_day": (
        "That suggests a mode that goes by the clock, such as one for noise.",
        "The controller's timetable. If it is meant, declare it under clean.schedules.",
    ),
    "unclear": ("", "Pitch and yaw alignment, the state of the blades, and any change of settings near the start."),
}
#: The signatures that an anemometer which reads high could give too.
_LIKE_AN_ANEMOMETER = ("partial_load", "sector", "unclear")
_OTHER_SIGNS = {
    "pitch": "At the same power, its pitch differs from theirs by {:+.1f}°.",
    "rotor_speed": "At the same power, its rotor speed differs from theirs by {:+.1f}%.",
    "full_power": "Its full power differs from theirs by {:+.0f}%.",
    "energy": "On the same days, its energy differs from that of the least of them by {:+.0f}%.",
}


def explain(finding: Finding, subject: str, affects_all: bool) -> FindingText:
    """`subject` names the finding's turbines, and `affects_all` says whether they are all those of the report."""
    match finding.basis:
        case Signature() as signature:
            return _lasting_loss(finding, signature, subject)
        case ControlChange() as change:
            return _control_change(change, subject if finding.turbines[0] else "the turbine")
        case LowCurve() as low:
            return _low_curve(low, subject)
        case Trend() as trend:
            return _decline(trend, subject)
        case WeatherSpell() as spell:
            return _weather(finding, spell, subject)
        case UndeclaredSchedule() as schedule:
            return _schedule(finding, schedule, subject, affects_all)
    raise ValueError(f"A finding of the kind {finding.kind} rests on no diagnosis.")


def _lasting_loss(finding: Finding, signature: Signature, subject: str) -> FindingText:
    meaning, next_step = _MEANINGS[signature.name]
    if finding.is_derate:
        title = f"{subject} ran under a lasting limit on its power"
        evidence = f"It met the limit again and again, and lost {finding.size_percent:.1f}% of its energy."
    else:
        title = f"{subject} made {finding.size_percent:.1f}% less than it should while running"
        evidence = f"{_pattern_in_words(signature)} {meaning}".strip()

    evidence += " The energy is measured from the level at which the turbine ran before."
    if finding.confirmed:
        return FindingText(title, f"{evidence} The neighbours' power confirms that the wind was there.", next_step)
    if signature.name in _LIKE_AN_ANEMOMETER:
        next_step = f"The anemometer first: one that reads high looks just like this. {next_step}"
    undecided = "It is undecided: no neighbour confirms it, so it rests on the turbine's own anemometer."
    return FindingText(title, f"{evidence} {undecided}", next_step)


def _pattern_in_words(signature: Signature) -> str:
    pattern = signature.pattern
    if signature.bins:
        start, end = pattern.edges_of(signature.bins)
        where = f"in winds from {start}° to {end}°" if signature.name == "sector" else f"from {start}:00 to {end}:00"
        inside = pattern.in_range(signature.bins)
        loss_elsewhere = max(pattern.shortfall(~inside), 0)
        return f"At partial load it loses {pattern.shortfall(inside):.0%} {where}, and {loss_elsewhere:.0%} otherwise."
    shifts = {
        "pitch": f"At the same power, its pitch moved by {signature.shift:+.1f}° at the time.",
        "rotor_speed": f"At the same power, its rotor speed moved by {signature.shift:+.1f}% at the time.",
        "yaw": f"Its yaw error shifted by {signature.shift:+.0f}° at the time.",
        "unclear": "How it departs from the curve points to no one cause.",
    }
    if signature.name in shifts:
        return shifts[signature.name]
    at_partial_load = f"It loses {max(signature.partial_loss, 0):.0%} at partial load"
    if math.isnan(signature.full_loss):
        return f"{at_partial_load}. No wind gave full power, so an error in the power's reading is not ruled out."
    return f"{at_partial_load}, and {max(signature.full_loss, 0):.0%} near full power."


def _control_change(change: ControlChange, owner: str) -> FindingText:
    part, unit = ("pitch", "°") if change.signal == "pitch" else ("rotor speed", "%")
    when = "It has differed since the first day of the data, so it changed at some time after training."
    if not change.is_since_training:
        when = f"It changed on about {change.start:%Y-%m-%d}."
    return FindingText(
        title=f"The {part} of {owner} moved by {change.size:+.1f}{unit} at the same power",
        explanation=f"{when} This needs no anemometer. Any energy that it costs is listed as a lasting loss.",
        next_step=f"{_MEANINGS[change.signal][1]} If the change is meant, train again on the rows from its start.",
    )


def _low_curve(low: LowCurve, subject: str) -> FindingText:
    gap = f"By its own anemometer it makes {low.gap:.0%} less than {count_of(low.like_turbines, 'like turbine')} would."
    if not low.other_signs:
        return FindingText(
            title=f"The curve of {subject} is {low.gap:.0%} low, and its anemometer may be the cause",
            explanation=(
                f"{gap} Nothing else sets it apart, and an anemometer that reads high gives just such a curve. If the "
                f"anemometer is right, the gap is worth {low.lost_mwh:,.1f} MWh in this period."
            ),
            next_step="The anemometer's type, mounting and transfer function, against those of the other turbines.",
        )
    signs = " ".join(_OTHER_SIGNS[sign].format(size) for sign, size in low.other_signs.items())
    return FindingText(
        title=f"{subject} makes {low.gap:.0%} less than like turbines, all along",
        explanation=(
            f"{gap} {signs} No anemometer explains that. Its own model has learnt this curve, so the energy is in no "
            "other sum."
        ),
        next_step="Whether it is of the same type. If so: its settings, its blades, and the reading of its power.",
    )


def _decline(trend: Trend, subject: str) -> FindingText:
    second_way = ""
    if trend.by_neighbours is not None:
        second_way = f" Against the neighbours' power, the change is {trend.by_neighbours:+.1f}% a year."
    return FindingText(
        title=f"{subject} makes {-trend.percent:.1f}% less each year",
        explanation=(
            f"Each month is compared with the same month a year before. The 95% interval is ±{trend.noise_percent:.1f} "
            f"points. It rests on the turbine's own anemometer, whose slow drift would look the same.{second_way}"
        ),
        next_step="The anemometer's calibration, then the blades' leading edges.",
    )


def _weather(finding: Finding, spell: WeatherSpell, subject: str) -> FindingText:
    cause = "No temperature is given, so this may be ice or other weather."
    if finding.in_frost:
        cause = "There was frost, so it is probably ice."
    elif finding.kind == "site_wide":
        cause = "There was no frost, so it is probably weather that the models miss, such as heavy rain or odd shear."
    return FindingText(
        title=f"{subject} fell short in ice or weather, for {count_of(len(spell.lost), 'day')}",
        explanation=(
            f"{count_of(spell.lost.shape[1], 'turbine')} of the site ran well under their curves together, down to "
            f"{spell.lowest_performance:.0%} over a day, and then recovered. {cause} The energy is a part of running "
            "performance."
        ),
        next_step="The weather and any ice alarms of those days. No turbine or sensor needs a visit for this alone.",
    )


def _schedule(finding: Finding, schedule: UndeclaredSchedule, subject: str, affects_all: bool) -> FindingText:
    is_stop = schedule.cause == STOP
    entry: dict[str, Any] = {"name": "Scheduled stop" if is_stop else "Scheduled limit"}
    if not affects_all:
        entry["turbines"] = natural_sort(finding.turbines)
    line = ", ".join(
        f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in (entry | schedule.conditions).items()
    )
    return FindingText(
        title=f"{subject} {'stood still' if is_stop else 'ran under a limit'} by a rule that is not declared",
        explanation=(
            f"That happened {conditions_in_words(schedule.conditions)}: for {schedule.held_share:.0%} of such time, "
            f"in {count_of(finding.spells, 'spell')}. Until it is declared, it counts as "
            f"{'downtime' if is_stop else 'curtailment with no known cause'}."
        ),
        next_step=f"Whether a permit asks for it. If so, check the ranges and add to clean.schedules: - {{{line}}}",
    )


def conditions_in_words(conditions: dict[str, Any]) -> str:
    """Say when a schedule applies, from its keys as a config has them."""
    parts = []
    if "hours" in conditions:
        start, end = conditions["hours"]
        parts.append(f"from {start or '00:00'} to {end or '24:00'}")
    if "wind_direction" in conditions:
        start, end = conditions["wind_direction"]
        parts.append(f"in winds from {start or 0:g}° to {360 if end is None else end:g}°")
    for name, unit in (("wind_speed", "m/s"), ("temperature", "°C")):
        for word, end in zip(("above", "under"), conditions.get(name, ()), strict=False):
            if end is not None:
                parts.append(f"{word} {end:g} {unit}")
    if "months" in conditions:
        parts.append("in " + "/".join(calendar.month_abbr[month] for month in conditions["months"]))
    return ", ".join(parts)
