"""The summaries that a model keeps of its data, so that annual energy and monitoring need only its checkpoint."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from annpc.models.climate import SiteEffect, WindRecord
from annpc.models.control_curve import ControlCurve
from annpc.models.held_out import HeldOutDays
from annpc.models.splits import median_step
from annpc.schema import ROW_SECONDS, FloatArray, IntArray, bin_index


@dataclass(frozen=True)
class BinCoverage:
    """The number of 10-minute periods of training data in each 0.5 m/s bin that has any."""

    #: The bin's number, as `bin_index` gives it.
    bin: FloatArray
    periods: FloatArray

    @classmethod
    def of(cls, speed: FloatArray, time: IntArray) -> Self:
        """Count rows by bin. Rows that are under 10 minutes apart count only for the time that each adds."""
        step = median_step(time)
        periods_per_row = 1.0 if step is None else min(step / ROW_SECONDS, 1.0)
        bins, counts = np.unique(bin_index(speed), return_counts=True)
        return cls(bin=bins.astype(float), periods=counts.astype(float) * periods_per_row)


@dataclass(frozen=True)
class Records:
    """Any record may be missing: a datasheet's model has none, and a checkpoint of format 1 only the first two."""

    days: HeldOutDays | None = None
    #: The effect of all the site's conditions but air density.
    site: SiteEffect | None = None
    #: The effect of all the site's conditions.
    site_mean: SiteEffect | None = None
    wind: WindRecord | None = None
    coverage: BinCoverage | None = None
    #: Against power, at the end of training.
    pitch_curve: ControlCurve | None = None
    rotor_curve: ControlCurve | None = None

    def with_control_curves(self, healthy_rows: pd.DataFrame, rated_power: float) -> Self:
        return replace(
            self,
            pitch_curve=ControlCurve.at_end_of(healthy_rows, "pitch", rated_power),
            rotor_curve=ControlCurve.at_end_of(healthy_rows, "rotor_speed", rated_power),
        )

    def as_arrays(self) -> dict[str, FloatArray]:
        """Return a checkpoint's array for each record: with a row for each field, or for `days` a column."""
        arrays = {}
        for name, record in vars(self).items():
            if record is not None:
                by_field = np.array(list(vars(record).values()))
                arrays[name] = by_field.T if name == "days" else by_field
        return arrays

    @classmethod
    def pop_from(cls, arrays: dict[str, np.ndarray]) -> Self:
        """Remove the records from a checkpoint's arrays, which leaves the model's weights, and return them."""
        return cls(
            days=HeldOutDays(*arrays.pop("days").T) if "days" in arrays else None,
            site=SiteEffect(*arrays.pop("site")) if "site" in arrays else None,
            site_mean=SiteEffect(*arrays.pop("site_mean")) if "site_mean" in arrays else None,
            wind=WindRecord(*arrays.pop("wind")) if "wind" in arrays else None,
            coverage=BinCoverage(*arrays.pop("coverage")) if "coverage" in arrays else None,
            pitch_curve=ControlCurve(*arrays.pop("pitch_curve")) if "pitch_curve" in arrays else None,
            rotor_curve=ControlCurve(*arrays.pop("rotor_curve")) if "rotor_curve" in arrays else None,
        )
