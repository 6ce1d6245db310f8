"""Each finding in plain words, with its evidence and the next thing to check."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from annpc.analysis.findings import Finding
from annpc.analysis.owners_report import Price
from annpc.report.wording import counted, dates, in_order

_MOST_NAMES = 4
_SOURCES = {"own anemometer": "the wind at the turbine", "neighbours": "the neighbours' power", "mast": "the mast"}


class Words(NamedTuple):
    what: str
    evidence: str
    check: str


def in_words(finding: Finding, turbines: int) -> Words:
    """`turbines` counts those of the report."""
    who = f"All {turbines} turbines" if len(finding.turbines) == turbines > 2 else listed(finding.turbines)
    if finding.kind == "icing":
        return Words(
            f"{who} probably iced up",
            f"Power stayed well below the curve in freezing weather, for {_hours(finding)}.",
            "Ice alarms and any blade heating. Ice is inferred from the signals, not seen.",
        )
    return _of_spells(finding, who) if finding.kind in ("stop", "curtailment") else _of_a_lasting_loss(finding, who)


def when(finding: Finding) -> str:
    days = dates(finding.start, finding.end - pd.Timedelta(seconds=1))
    return f"{days}, and not over by then" if finding.ongoing else days


def cost(mwh: float, price: Price | None) -> str:
    return f"{mwh:z,.1f} MWh" + (f", worth {worth(mwh, price)}" if price else "")


def worth(mwh: float, price: Price) -> str:
    return f"{mwh * price.per_mwh:z,.0f} {price.currency}".strip()


def listed(names: Sequence[str]) -> str:
    names = in_order(names)
    if len(names) == 1:
        return names[0] or "The turbine"
    if len(names) > _MOST_NAMES:
        return f"{len(names)} turbines ({', '.join(names[: _MOST_NAMES - 1])} and others)"
    return f"{', '.join(names[:-1])} and {names[-1]}"


def _hours(finding: Finding) -> str:
    each = finding.hours / len(finding.turbines)
    return f"{each:,.{int(each < 10)}f} hours" + (" each on average" if len(finding.turbines) > 1 else "")


def _of_spells(finding: Finding, who: str) -> Words:
    stopped, several = finding.kind == "stop", len(finding.turbines) > 1
    what = "stood still" if stopped else f"{'were' if several else 'was'} held below full power"
    sources = " and ".join(words for source, words in _SOURCES.items() if source in finding.sources)
    shown = "No power while there was wind" if stopped else "Power stayed under the curve, as at a limit"
    evidence = f'The log says "{finding.reason}"' if finding.reason else f"{shown}"
    evidence += f", in {counted(finding.spells, 'spell')}." if finding.spells > len(finding.turbines) else "."
    if stopped and finding.reason:
        check = "The service reports: was the cause mended, and does the availability guarantee cover it?"
    elif stopped and finding.gale:
        evidence += f" It began in winds of up to {finding.gale:.0f} m/s, so it may be a storm shutdown."
        check = "The alarm log, for high wind or vibration. A stop for high wind is by design, and no fault."
    elif stopped and finding.in_frost:
        evidence += " It began in freezing weather."
        check = "Ice on the blades or the wind sensors first; then the alarm log of those days."
    elif stopped and several:
        check = "The grid connection, the park controller and the weather, as they stopped together."
    elif stopped:
        check = "The alarm log and service reports of those days, for the cause and the time taken to respond."
    else:
        check = "Who set the limit: the grid, a noise or bat rule, or a hot component. It may be paid for."
    return Words(f"{who} {what} for {_hours(finding)}", f"{evidence} The energy is estimated from {sources}.", check)


def _of_a_lasting_loss(finding: Finding, who: str) -> Words:
    evidence = f"Chance would explain up to {finding.noise_mwh:,.1f} MWh. "
    if finding.confirmed:
        evidence += "The neighbours' power confirms that the wind was there."
    else:
        evidence += "No neighbour confirms it, so it rests on the turbine's own anemometer."
    if finding.kind == "derate":
        return Words(
            f"{who} ran under a lasting limit on its power",
            f"It met the limit again and again, and lost {finding.size_percent:.1f}% of its energy. {evidence}",
            "The power set-point, and any derate for temperature or noise that was never lifted.",
        )
    if finding.vane_shift:
        evidence += f" Its yaw error shifted by {finding.vane_shift:+.0f}° at the time."
        check = "The wind vane's alignment, and the yaw system."
    elif finding.confirmed:
        check = "Pitch and yaw alignment, the state of the blades, and any change of settings near the start."
    else:
        check = "The anemometer first: one that reads high looks just like this. Then pitch, yaw and the blades."
    return Words(f"{who} made {finding.size_percent:.1f}% less than it should while running", evidence, check)
