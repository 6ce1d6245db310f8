"""The cleaning rules in their order, and the function that runs them on one turbine's rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from annpc.cleaning import curtailment, exclusions, icing, outliers, schedules, sensors, stops
from annpc.cleaning.options import CleanOptions, Rule
from annpc.cleaning.rows import ESSENTIAL_SIGNALS, Rows
from annpc.schema import OK, BoolArray

#: Rules that find faults in single signals. They run first.
SIGNAL_RULES: dict[str, Callable[[Rows, CleanOptions], sensors.Faults]] = {
    "missing": sensors.missing,
    "out_of_range": sensors.out_of_range,
    "repeated": sensors.repeated,
    "stuck_sensor": sensors.stuck_sensor,
}
#: Rules that flag whole rows.
ROW_RULES: dict[str, Callable[[Rows, CleanOptions], BoolArray]] = {
    "stopped": stops.stopped,
    "status_log": exclusions.status_log,
    "excluded_period": exclusions.excluded_period,
    "excluded_sector": exclusions.excluded_sector,
    "curtailment": curtailment.curtailment,
    "icing": icing.icing,
    "outlier": outliers.outlier,
}
#: Every flag but "ok", in the order of the rules.
REASONS = (*SIGNAL_RULES, *ROW_RULES)


@dataclass(frozen=True)
class Flags:
    """The result of every rule. A row may be in several masks, such as a stop during which a sensor was faulty."""

    #: For each reason, in the order of the rules, the rows that it applies to.
    masks: dict[str, BoolArray]
    #: For each signal, the rows in which it is faulty.
    faults: sensors.Faults

    def valid(self, signal: str) -> BoolArray:
        """Mark the rows in which no rule has found fault with this signal."""
        if signal in self.faults:
            return ~self.faults[signal]
        return np.ones_like(self.masks["missing"])

    @property
    def first(self) -> np.ndarray:
        """Each row's first reason, or "ok"."""
        first_reasons = np.empty(len(self.masks["missing"]), dtype=object)
        first_reasons.fill(OK)
        for reason in reversed(self.masks):  # earlier reasons overwrite later ones
            first_reasons[self.masks[reason]] = reason
        return first_reasons


def apply_rules(rows: Rows, options: CleanOptions, by_signal: bool = False) -> Flags:
    """Run the enabled rules. Each learns what is usual from the rows that are unflagged so far, and tests every row.

    By default a fault in any signal takes the row out of what later rules learn from. With `by_signal`, a fault in a
    signal other than time, wind speed and power only blanks that value. `rows` is changed in place.
    """
    masks = {reason: rows.empty_mask() for reason in REASONS}
    faults: sensors.Faults = {}
    for reason, signal_rule in SIGNAL_RULES.items():
        if not _is_enabled(options, reason):
            continue
        for signal, faulty in signal_rule(rows, options).items():
            faults[signal] = faults.get(signal, rows.empty_mask()) | faulty
            masks[reason] |= faulty
            if by_signal and signal not in ESSENTIAL_SIGNALS:
                rows.blank_out(signal, faulty)
            else:
                rows.unflagged &= ~faulty
    scheduled = schedules.in_any_schedule(rows, options)
    rows.unflagged &= ~scheduled
    for reason, row_rule in ROW_RULES.items():
        if _is_enabled(options, reason):
            masks[reason] = row_rule(rows, options)
            rows.unflagged &= ~masks[reason]
    masks["curtailment"] = masks["curtailment"] | scheduled
    return Flags(masks=masks, faults=faults)


def _is_enabled(options: CleanOptions, reason: str) -> bool:
    """The exclusions have no switch: they always run, and flag nothing unless something is listed."""
    settings = getattr(options, reason, None)
    return settings.enabled if isinstance(settings, Rule) else True
