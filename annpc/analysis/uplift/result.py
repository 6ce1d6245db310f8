"""What `uplift` returns, and the details that its page shows."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from annpc.analysis.uplift.by_references import ByReferences
from annpc.analysis.uplift.change import Change

#: Percentage points. The two methods disagree only if they differ by this, and by more than their intervals.
MIN_DISAGREEMENT = 2.0


@dataclass(frozen=True)
class Uplift:
    """What `uplift` returns.

    Attributes
    ----------
    uplift_percent, low_percent, high_percent
        The gain in energy [%], and its 95% interval.
    turbine_id, references
        The turbine, and the references that were used.
    rows_before, rows_after
        The running rows that it rests on.
    overlap
        For each input, the share of its distribution that the periods have in common.
    bins
        Actual over expected energy in each period by wind speed, from the turbine's own anemometer.
    """

    uplift_percent: float
    low_percent: float
    high_percent: float
    turbine_id: str
    references: list[str]
    rows_before: int
    rows_after: int
    overlap: dict[str, float]
    bins: pd.DataFrame = field(repr=False)


@dataclass(frozen=True)
class UpliftDetails:
    """The result of each method, and what the answer rests on."""

    by_anemometer: Change | None
    by_references: ByReferences | None
    curtailed_hours: tuple[float, float]  # left out, before and after
    periods: dict[str, list[tuple[pd.Timestamp, pd.Timestamp]]]  # the first and last time of each, before and after

    @property
    def disagree(self) -> bool:
        if not (self.by_anemometer and self.by_references):
            return False
        by_references = self.by_references.change
        difference = abs(self.by_anemometer.percent - by_references.percent)
        joint_half_width = np.hypot(self.by_anemometer.bootstrap_half_width, by_references.half_width)
        return bool(difference > max(MIN_DISAGREEMENT, joint_half_width))
