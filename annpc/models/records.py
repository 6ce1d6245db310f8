"""What a model keeps of its data, so that the operator's answers need only a checkpoint."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from annpc.cleaning.options import CleanOptions
from annpc.physics.weibull import Weibull
from annpc.scada.options import ReadOptions
from annpc.scada.provenance import KILOWATTS
from annpc.schema import ROW_SECONDS, FloatArray, IntArray, bin_index

_DAY = 24 * 3600
_FILLED_BIN = 30
_WIND_STEP = 0.1  # m/s; no curve bends within this


@dataclass(frozen=True)
class Origin:
    """Where a model came from: its data, and how later data is to be read and cleaned to match."""

    source: str = ""
    power_unit: str = KILOWATTS
    turbine_id: str | None = None
    air_density: float | None = None  # the mean [kg/m³]
    weibull: Weibull | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    cleaning: CleanOptions = field(default_factory=CleanOptions)
    knows_cut_out: bool = False  # given or seen, rather than the usual one for want of storms
    lacking_months: tuple[int, ...] | None = None  # of its wind; None if that had no times and is under a year
    neighbours: tuple[str, ...] = ()  # of a network that takes their signals in place of the turbine's own

    def as_stored(self) -> dict[str, Any]:
        settings = {"reading": self.reading.as_stored(), "cleaning": self.cleaning.as_stored()}
        return vars(self) | settings | {"weibull": self.weibull and asdict(self.weibull)}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        return cls(
            stored.get("source", ""),
            stored.get("power_unit", KILOWATTS),
            stored.get("turbine_id"),
            stored.get("air_density"),
            Weibull(**stored["weibull"]) if stored.get("weibull") else None,
            ReadOptions.parse(stored.get("reading", {})),
            CleanOptions.parse(stored.get("cleaning", {})),
            stored.get("knows_cut_out", False),
            None if stored.get("lacking_months") is None else tuple(stored["lacking_months"]),
            tuple(stored.get("neighbours", ())),
        )


@dataclass(frozen=True)
class HeldOutDays:
    """Sums by day, with power as a share of rated. How far they stray sets the monitor's limits."""

    day: FloatArray  # since 1970
    rows: FloatArray
    expected: FloatArray
    measured: FloatArray

    @classmethod
    def of(cls, time: IntArray, expected: FloatArray, measured: FloatArray) -> Self:
        days, day = np.unique(time // _DAY, return_inverse=True)
        sums = (np.bincount(day, each) for each in (np.ones(len(day)), expected, measured))
        return cls(*np.array([days, *sums], float))


@dataclass(frozen=True)
class SiteEffect:
    """What a mix of conditions adds to the reference curve on average, as a share of rated."""

    speed: FloatArray
    effect: FloatArray

    @classmethod
    def of(cls, speed: FloatArray, effect: FloatArray, weight: FloatArray) -> Self:
        """Take the means of the filled bins, and one more point at which the effect has faded out."""
        groups = pd.DataFrame({"speed": weight * speed, "effect": weight * effect, "weight": weight}).groupby(
            bin_index(speed)
        )
        sums = groups.sum()[groups.size() >= min(_FILLED_BIN, groups.size().max())].to_numpy()
        filled = sums[:, :2] / sums[:, 2:]
        return cls(*np.vstack([filled, [filled[-1, 0] + 2, 0]]).T)

    def at(self, speed: FloatArray) -> FloatArray:
        return np.interp(speed, self.speed, self.effect, left=0, right=0)


@dataclass(frozen=True)
class WindRecord:
    """The wind of the training data, with each season counted once: the share of time at each of these speeds."""

    speed: FloatArray
    share: FloatArray

    @classmethod
    def of(cls, speed: FloatArray, weight: FloatArray) -> Self:
        index = bin_index(speed, _WIND_STEP)
        share = np.bincount(index, weight)
        return cls(np.bincount(index, weight * speed)[share > 0] / share[share > 0], share[share > 0] / share.sum())


@dataclass(frozen=True)
class BinCoverage:
    """The 10-minute periods that training had in each 0.5 m/s bin."""

    bin: FloatArray
    periods: FloatArray

    @classmethod
    def of(cls, speed: FloatArray, time: IntArray) -> Self:
        """Overlapping windows count for the time that each adds."""
        steps = np.diff(np.unique(time)).astype(float)
        a_row = min(float(np.median(steps)) / ROW_SECONDS, 1.0) if len(steps) else 1.0
        bins, counts = np.unique(bin_index(speed), return_counts=True)
        return cls(bins.astype(float), counts.astype(float) * a_row)


@dataclass(frozen=True)
class Records:
    """Any may be missing: a datasheet has none, and a checkpoint of format 1 only the first two."""

    days: HeldOutDays | None = None
    site: SiteEffect | None = None  # of all conditions but density
    site_mean: SiteEffect | None = None  # of all conditions
    wind: WindRecord | None = None
    coverage: BinCoverage | None = None

    def as_arrays(self) -> dict[str, FloatArray]:
        arrays = {name: np.array(list(vars(record).values())) for name, record in vars(self).items() if record}
        return {name: array.T if name == "days" else array for name, array in arrays.items()}

    @classmethod
    def taken_from(cls, arrays: dict[str, np.ndarray]) -> Self:
        """Take the records out of a checkpoint's arrays, which leaves the model's own."""
        kinds = {"site": SiteEffect, "site_mean": SiteEffect, "wind": WindRecord, "coverage": BinCoverage}
        records: dict[str, Any] = {name: kind(*arrays.pop(name)) for name, kind in kinds.items() if name in arrays}
        return cls(HeldOutDays(*arrays.pop("days").T) if "days" in arrays else None, **records)
