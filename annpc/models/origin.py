"""Where a model's training data came from, and how later data must be read and cleaned to match it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from annpc.cleaning.options import CleanOptions
from annpc.models.changes.change import IsTurbineChange
from annpc.models.inputs import training_values
from annpc.physics.air import STANDARD_DENSITY
from annpc.physics.weibull import Weibull
from annpc.scada.doubts import Doubt
from annpc.scada.options import ReadOptions
from annpc.scada.provenance import KILOWATTS, Provenance
from annpc.schema import BoolArray


@dataclass(frozen=True)
class TrainingRun:
    """What a run of `annpc train` knows besides the training rows. `PowerCurveModel.fit_in_run` takes it."""

    #: Every row of the turbine, with its flag. The wind climate comes from these.
    all_rows: pd.DataFrame
    #: The healthy rows that are held out. The daily errors come from these.
    test_rows: pd.DataFrame
    turbine_id: str | None
    #: The cleaning options that apply to later data too.
    cleaning: CleanOptions
    #: The fit to the wind speed of all the rows.
    weibull: Weibull
    #: As in `Origin`. The model cannot work it out, since a run gives it a turbine with every rating filled in.
    knows_cut_out: bool
    #: None for a turbine without neighbours.
    is_turbine_change: IsTurbineChange | None = None


@dataclass(frozen=True)
class Origin:
    """A description of a model's training data. A checkpoint stores the fields under these names, in this order."""

    source: str = ""
    power_unit: str = KILOWATTS
    turbine_id: str | None = None
    #: The mean over the training rows [kg/m³].
    air_density: float | None = None
    weibull: Weibull | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    cleaning: CleanOptions = field(default_factory=CleanOptions)
    #: True if the cut-out speed was given or found in the data, and False if it is only the default.
    knows_cut_out: bool = False
    #: The months that the wind data lacks, from 1. None if it has no times, and too few rows for a year.
    lacking_months: tuple[int, ...] | None = None
    #: For a network that estimates a turbine's power from its neighbours' signals, their names.
    neighbours: tuple[str, ...] = ()
    #: The units that were guessed in reading, and could be others.
    doubts: tuple[Doubt, ...] = ()
    #: Whether the model gives a whole farm's power, from an outside wind.
    is_farm: bool = False
    #: How much later that wind's stamps are than the farm's.
    clock_offset_hours: float = 0.0

    @classmethod
    def of_table(
        cls, table: pd.DataFrame, used: BoolArray, knows_cut_out: bool, lacking_months: tuple[int, ...] | None
    ) -> Self:
        """Describe a table, of which the marked rows were used for training."""
        return cls(
            **_how_it_was_read(table),
            air_density=_mean_density(table, used),
            knows_cut_out=knows_cut_out,
            lacking_months=lacking_months,
        )

    @classmethod
    def of_run(
        cls, table: pd.DataFrame, used: BoolArray, run: TrainingRun, lacking_months: tuple[int, ...] | None
    ) -> Self:
        """Describe the training rows of a run, with the turbine's name, its wind and its cleaning."""
        return cls(
            **_how_it_was_read(table),
            turbine_id=run.turbine_id,
            air_density=_mean_density(table, used),
            weibull=run.weibull,
            cleaning=run.cleaning,
            knows_cut_out=run.knows_cut_out,
            lacking_months=lacking_months,
        )

    @classmethod
    def of_datasheet(cls, points: pd.DataFrame, knows_cut_out: bool) -> Self:
        """Describe a manufacturer's curve, which is taken to be at standard air density."""
        return cls(**_how_it_was_read(points), air_density=STANDARD_DENSITY, knows_cut_out=knows_cut_out)

    def as_stored(self) -> dict[str, Any]:
        """Return the fields as values that JSON can hold."""
        return vars(self) | {
            "weibull": asdict(self.weibull) if self.weibull else None,
            "reading": self.reading.as_stored(),
            "cleaning": self.cleaning.as_stored(),
            "doubts": [asdict(doubt) for doubt in self.doubts],
        }

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        """Read what `as_stored` returned. A field that an older checkpoint lacks takes its default."""
        lacking_months = stored.get("lacking_months")
        return cls(
            source=stored.get("source", ""),
            power_unit=stored.get("power_unit", KILOWATTS),
            turbine_id=stored.get("turbine_id"),
            air_density=stored.get("air_density"),
            weibull=Weibull(**stored["weibull"]) if stored.get("weibull") else None,
            reading=ReadOptions.parse(stored.get("reading", {})),
            cleaning=CleanOptions.parse(stored.get("cleaning", {})),
            knows_cut_out=stored.get("knows_cut_out", False),
            lacking_months=None if lacking_months is None else tuple(lacking_months),
            neighbours=tuple(stored.get("neighbours", ())),
            doubts=Doubt.from_stored(stored.get("doubts", ())),
            is_farm=stored.get("is_farm", False),
            clock_offset_hours=stored.get("clock_offset_hours", 0.0),
        )


def _how_it_was_read(table: pd.DataFrame) -> dict[str, Any]:
    """Return the fields of `Origin` that come from a table's provenance."""
    provenance = Provenance.of(table)
    return {
        "source": provenance.source,
        "power_unit": provenance.power_unit,
        "reading": provenance.reading or ReadOptions(),
        "doubts": provenance.doubts,
    }


def _mean_density(table: pd.DataFrame, used: BoolArray) -> float | None:
    if "air_density" not in table:
        return None
    density = training_values(table, "air_density")[used]
    return float(np.nanmean(density)) if np.isfinite(density).any() else None
