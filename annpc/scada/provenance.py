"""The record of how a table was read and cleaned. It is kept in the table's `attrs`, which no other module uses."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from annpc.scada.doubts import Doubt
from annpc.scada.formats.archives import PARQUET_MARK
from annpc.scada.options import ReadOptions

KILOWATTS = "kW"
PERCENT_OF_RATED = "% of rated"

#: Percent of rated. A table that is recorded as in percent, and holds more, has been converted to kW by its owner.
MAX_PERCENT = 150
#: The quantile of power that is compared with it, so that a few spikes do not decide.
TOP_POWER_QUANTILE = 0.95


@dataclass(frozen=True)
class Provenance:
    """Where a table came from, and what was decided in reading and cleaning it. The defaults stand for no record."""

    source: str = ""
    files: int = 0
    header: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)  # from canonical name to header
    unused: str = ""  # the headers that were not read, listed for the user
    notes: tuple[str, ...] = ()
    power_unit: str = KILOWATTS
    reading: ReadOptions | None = None  # the settings with which to read a later export in the same way
    turbines: tuple[str, ...] = ()  # all that the data came with, though the table may hold only some
    cleaning: Mapping[str, Any] | None = None  # the stored `clean` options with which its flags were set
    cut_out: float | None = None  # m/s, as cleaning found it, in rows that it may have flagged
    doubts: tuple[Doubt, ...] = ()  # the units that were guessed, and could be others

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        """Return a table's record."""
        record = cls._from_attrs(table.attrs)
        if record.power_unit == PERCENT_OF_RATED and "power" in table:
            return record._checked_against(table["power"])
        return record

    @classmethod
    def of_parquet(cls, content: bytes | Path) -> Self | None:
        """Return the record that pandas stored in a Parquet file. Return None for any other file."""
        if isinstance(content, bytes) and not content.startswith(PARQUET_MARK):
            return None
        try:
            with pyarrow.parquet.ParquetFile(
                pa.BufferReader(content) if isinstance(content, bytes) else content
            ) as file:
                metadata = file.schema_arrow.metadata or {}
                record = cls._from_attrs(json.loads(metadata.get(b"PANDAS_ATTRS", b"{}")))
                if record.power_unit == PERCENT_OF_RATED and "power" in file.schema_arrow.names:
                    return record._checked_against(file.read(["power"])["power"].to_pandas())
                return record
        except (pa.ArrowException, OSError, ValueError, TypeError, AttributeError):  # damaged, or another program's
            return None

    @classmethod
    def _from_attrs(cls, attrs: Mapping[Any, Any]) -> Self:
        return cls(
            source=str(attrs.get("source", "")),
            files=attrs.get("files", 0),
            header=tuple(attrs.get("header", ())),
            columns=attrs.get("columns", {}),
            unused=attrs.get("unused", ""),
            notes=tuple(attrs.get("notes", ())),
            power_unit=PERCENT_OF_RATED if attrs.get("power_unit") == PERCENT_OF_RATED else KILOWATTS,
            reading=ReadOptions.parse(attrs["reading"]) if "reading" in attrs else None,
            turbines=tuple(attrs.get("turbines", ())),
            cleaning=attrs.get("cleaning") or None,
            cut_out=attrs.get("cut_out"),
            doubts=Doubt.from_stored(attrs.get("doubts", ())),
        )

    def _checked_against(self, power: pd.Series) -> Self:
        """Return a record in percent as one in kW, if the power has become too large for percent."""
        top = pd.to_numeric(power, errors="coerce").quantile(TOP_POWER_QUANTILE)
        return replace(self, power_unit=KILOWATTS) if top > MAX_PERCENT else self

    def with_notes(self, *notes: str) -> Self:
        """Return the record with these notes added."""
        return replace(self, notes=(*self.notes, *notes))

    def with_turbines(self, turbines: Iterable[object]) -> Self:
        """Return the record with these names added to its turbines."""
        names = {*self.turbines, *map(str, turbines)}
        return replace(self, turbines=tuple(sorted(names)))

    def attach_to(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a shallow copy of the table with this record in its `attrs`, as values that Parquet can store."""
        attrs = {
            "source": self.source,
            "files": self.files,
            "header": list(self.header),
            "columns": dict(self.columns),
            "unused": self.unused,
            "notes": list(self.notes),
            "power_unit": self.power_unit,
            "turbines": list(self.turbines),
            "cleaning": self.cleaning,
            "cut_out": self.cut_out,
        }
        if self.doubts or "doubts" in table.attrs:
            attrs["doubts"] = [asdict(doubt) for doubt in self.doubts]
        if self.reading:
            attrs["reading"] = self.reading.as_stored()
        copy = table.copy(deep=False)
        copy.attrs = table.attrs | attrs
        return copy


def noted(table: pd.DataFrame, *notes: str) -> pd.DataFrame:
    """Return the table with these notes added to its record."""
    return Provenance.of(table).with_notes(*notes).attach_to(table)
