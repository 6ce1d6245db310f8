"""What a model keeps of its data, so that the operator's answers need only a checkpoint."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from annpc.physics.weibull import Weibull
from annpc.scada.cleaning.options import CleanOptions
from annpc.scada.options import ReadOptions
from annpc.scada.provenance import KILOWATTS
from annpc.schema import FloatArray, IntArray, bin_index

_DAY = 24 * 3600
_FILLED_BIN = 30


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
    """What the site's mix of conditions, density aside, adds to the reference curve, as a share of rated."""

    speed: FloatArray
    effect: FloatArray

    @classmethod
    def of(cls, speed: FloatArray, effect: FloatArray) -> Self:
        """Take the means of the filled bins, and one more point at which the effect has faded out."""
        groups = pd.DataFrame({"speed": speed, "effect": effect}).groupby(bin_index(speed))
        filled = groups.mean()[groups.size() >= min(_FILLED_BIN, groups.size().max())].to_numpy()
        return cls(*np.vstack([filled, [filled[-1, 0] + 2, 0]]).T)

    def at(self, speed: FloatArray) -> FloatArray:
        return np.interp(speed, self.speed, self.effect, left=0, right=0)


@dataclass(frozen=True)
class Records:
    """Any may be missing: a datasheet has no days, and a curve of wind speed alone no site effect."""

    days: HeldOutDays | None = None
    site: SiteEffect | None = None

    def as_arrays(self) -> dict[str, FloatArray]:
        arrays = {name: np.array(list(vars(record).values())) for name, record in vars(self).items() if record}
        return {name: array.T if name == "days" else array for name, array in arrays.items()}

    @classmethod
    def taken_from(cls, arrays: dict[str, np.ndarray]) -> Self:
        """Take the records out of a checkpoint's arrays, which leaves the model's own."""
        return cls(
            HeldOutDays(*arrays.pop("days").T) if "days" in arrays else None,
            SiteEffect(*arrays.pop("site")) if "site" in arrays else None,
        )
