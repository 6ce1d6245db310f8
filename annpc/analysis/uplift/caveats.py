"""Warnings of what may bias an uplift: unlike weather or curtailment, faulty sensors, and references that changed."""

import numpy as np

from annpc.analysis.losses.periods import PeriodLosses, estimate_from_neighbours
from annpc.analysis.losses.sensor_faults import correct_sensors
from annpc.analysis.losses.states import CURTAILED
from annpc.analysis.uplift.by_anemometer import ByAnemometer
from annpc.analysis.uplift.change import BeforeAndAfter
from annpc.analysis.uplift.result import UpliftDetails
from annpc.analysis.uplift.turbines import UpliftTurbines
from annpc.errors import warn
from annpc.models.changes.change import LEVEL_KINDS, of_kinds

#: Share of an input's distribution that the periods must have in common, or the model does most of the comparing.
MIN_OVERLAP = 0.5
#: Share of the expected energy by which the periods' curtailment may differ: as much as a small upgrade gains.
MAX_CURTAILMENT_DIFFERENCE = 0.005


def curtailed_hours(losses: PeriodLosses, periods: BeforeAndAfter) -> tuple[float, float]:
    """Return the curtailed hours before and after, with a warning if they cost unlike shares of the energy."""
    hours = []
    shares_lost = []
    for side in periods.masks(losses.periods["time"]):
        rows = losses.periods[side]
        curtailed = rows[rows["state"] == CURTAILED]
        lost = curtailed["lost"].sum()
        expected = rows["expected"].sum()
        hours.append(float(curtailed["hours"].sum()))
        shares_lost.append(lost / expected if expected > 0 else 0.0)
    if abs(shares_lost[1] - shares_lost[0]) > MAX_CURTAILMENT_DIFFERENCE:
        warn(
            f"Curtailed or derated time is left out, and it differs: {hours[0]:,.0f} hours that cost "
            f"{shares_lost[0]:.1%} of the energy before, and {hours[1]:,.0f} that cost {shares_lost[1]:.1%} after. "
            "If the change caused it, add that."
        )
    return hours[0], hours[1]


def warn_of_anemometer_faults(turbines: UpliftTurbines, periods: BeforeAndAfter) -> None:
    """Warn if the neighbours find the changed turbine's anemometer at fault in either period."""
    scada = turbines.losses(turbines.changed).scada  # its north and vane are corrected already
    scada, estimate = estimate_from_neighbours(scada, turbines.neighbourhood(turbines.changed))
    if estimate is None:
        return
    time = scada.table["time"]
    compared = np.any(periods.masks(time), axis=0)
    model = turbines.model.without_changes(LEVEL_KINDS)
    for event in correct_sensors(model, scada, north=(), neighbours=estimate, checks_effects=False).events:
        if event.sensor == "anemometer" and event.covers(time)[compared].any():
            warn(
                f"Its neighbours show that the anemometer was off by {event.size:+.1f}% from {event.start:%Y-%m-%d} "
                f"to {event.end:%Y-%m-%d}, and this answer rests on it. Give them as --reference."
            )


def warn_of_poor_overlap(result: ByAnemometer) -> None:
    poor = [f"{name} ({share:.0%})" for name, share in result.overlap.items() if share < MIN_OVERLAP]
    if poor:
        warn(
            f"The periods' conditions barely overlap in {', '.join(poor)}, so the answer leans on the model. "
            "Compare the same seasons, or alternate the periods."
        )


def warn_of_changes_in_training(turbines: UpliftTurbines, periods: BeforeAndAfter) -> None:
    """Warn of a step that training put down to the anemometer, if it lies within the times that are compared."""
    time = turbines.losses(turbines.changed).periods["time"]
    compared = time[np.any(periods.masks(time), axis=0)]
    for change in of_kinds(turbines.model.history_, ["anemometer"]):
        if compared.min() < change.time <= compared.max():
            warn(
                f"In training it looked as if {change.in_words()}. This answer takes that step for a change of the "
                "turbine. If the anemometer was changed, give --reference turbines."
            )


def warn_of_references(details: UpliftDetails) -> None:
    """Name the references that were left out, and say if the own anemometer disagrees with those that were kept."""
    by_references = details.by_references
    if by_references is None:
        return
    for name, reason in by_references.dropped.items():
        warn(f"The reference {name} is left out: {reason}.")
    if details.by_anemometer and details.disagree:
        warn(
            f"The turbine's own anemometer gives {details.by_anemometer.percent:+.1f}%, which disagrees with the "
            f"references' {by_references.change.percent:+.1f}%. The answer is the references'. Check both."
        )
