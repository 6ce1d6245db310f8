"""How a table was read. It travels in the table's `attrs`, and no other module touches those."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from annpc.scada.options import ReadOptions

KILOWATTS, PERCENT_OF_RATED = "kW", "% of rated"
_MOST_PERCENT = 150  # a table that says percent and holds more has been converted by its owner


@dataclass(frozen=True)
class Provenance:
    source: str = ""
    files: int = 0
    header: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)  # from canonical name to header
    unused: str = ""
    notes: tuple[str, ...] = ()
    power_unit: str = KILOWATTS
    reading: ReadOptions | None = None  # the choices with which to read a later export alike
    turbines: tuple[str, ...] = ()  # all that the data came with, though the table may hold only some
    cleaning: Mapping[str, Any] | None = None  # the stored `clean` options with which its flags were set
    cut_out: float | None = None  # as cleaning found it, in rows that it may have flagged

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        stored = table.attrs
        in_percent = stored.get("power_unit") == PERCENT_OF_RATED
        if in_percent and "power" in table:
            in_percent = not pd.to_numeric(table["power"], errors="coerce").quantile(0.95) > _MOST_PERCENT
        return cls(
            str(stored.get("source", "")),
            stored.get("files", 0),
            tuple(stored.get("header", ())),
            stored.get("columns", {}),
            stored.get("unused", ""),
            tuple(stored.get("notes", ())),
            PERCENT_OF_RATED if in_percent else KILOWATTS,
            ReadOptions.parse(stored["reading"]) if "reading" in stored else None,
            tuple(stored.get("turbines", ())),
            stored.get("cleaning") or None,
            stored.get("cut_out"),
        )

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def beside(self, turbines: Iterable[object]) -> Self:
        return replace(self, turbines=tuple(sorted({*self.turbines, *map(str, turbines)})))

    def on(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the table with this on it, as plain values, which Parquet can store."""
        marked = table.copy(deep=False)
        marked.attrs = table.attrs | {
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
            **({"reading": self.reading.as_stored()} if self.reading else {}),
        }
        return marked


def noted(table: pd.DataFrame, *notes: str) -> pd.DataFrame:
    return Provenance.of(table).noting(*notes).on(table)
