"""Running the rules in order on one turbine's rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from annpc.cleaning import exclusions, operation, outliers, sensors
from annpc.cleaning.options import CleanOptions, Rule
from annpc.cleaning.rows import ESSENTIAL, Rows
from annpc.schema import OK, BoolArray

SIGNAL_RULES: dict[str, Callable[[Rows, CleanOptions], sensors.Faults]] = {
    "missing": sensors.missing,
    "out_of_range": sensors.out_of_range,
    "repeated": sensors.repeated,
    "stuck_sensor": sensors.stuck_sensor,
}
ROW_RULES: dict[str, Callable[[Rows, CleanOptions], BoolArray]] = {
    "stopped": operation.stopped,
    "status_log": exclusions.status_log,
    "excluded_period": exclusions.excluded_period,
    "excluded_sector": exclusions.excluded_sector,
    "curtailment": operation.curtailment,
    "icing": operation.icing,
    "outlier": outliers.outlier,
}
REASONS = (*SIGNAL_RULES, *ROW_RULES)


@dataclass(frozen=True)
class Flags:
    """All that the rules found. A row may be in several masks: a stop is a stop, whatever the thermometer reads."""

    masks: dict[str, BoolArray]  # by reason, in the order of the rules
    faults: sensors.Faults  # by signal

    def valid(self, signal: str) -> BoolArray:
        """Mark the rows in which no rule has found fault with this signal."""
        return ~self.faults.get(signal, np.zeros_like(self.masks["missing"]))

    @property
    def first(self) -> np.ndarray:
        """Each row's first reason, or "ok"."""
        names = np.array([*self.masks, OK], dtype=object)
        return names[np.argmax([*self.masks.values(), np.ones_like(self.masks["missing"])], axis=0)]


def apply_rules(rows: Rows, options: CleanOptions, by_signal: bool = False) -> Flags:
    """Each rule learns what is usual from the rows that the earlier ones left, and then judges every row.

    A curve is learnt from rows that are sound throughout. With `by_signal`, a fault costs only its own signal.
    """
    none = np.zeros(len(rows.data), bool)
    flags = Flags(dict.fromkeys(REASONS, none), {})
    for reason in filter(lambda reason: _enabled(options, reason), REASONS):
        if reason in SIGNAL_RULES:
            for signal, faulty in SIGNAL_RULES[reason](rows, options).items():
                flags.faults[signal] = flags.faults.get(signal, none) | faulty
                flags.masks[reason] = flags.masks[reason] | faulty
                if by_signal and signal not in ESSENTIAL:
                    rows.distrust(signal, faulty)
                else:
                    rows.ok &= ~faulty
        else:
            flags.masks[reason] = np.asarray(ROW_RULES[reason](rows, options), bool)
            rows.ok &= ~flags.masks[reason]
    return flags


def _enabled(options: CleanOptions, reason: str) -> bool:
    rule = getattr(options, reason, None)
    return rule.enabled if isinstance(rule, Rule) else True
