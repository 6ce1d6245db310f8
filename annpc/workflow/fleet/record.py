"""result.json in a turbine's folder: what its run was made from, the digest of each file, and what it found.

A rerun reads it to know what is still up to date, and to keep in the summary the turbines that it leaves out.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from annpc.analysis.fleet import TrainingSummary
from annpc.analysis.noise import DailyNoise
from annpc.output.text import to_json
from annpc.physics.weibull import Weibull
from annpc.site.sensor_events import SensorEvent

RECORD = "result.json"
DAILY = "daily.csv"


def digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


def table_digest(table: pd.DataFrame) -> str:
    """Return a digest of a table's column names and values, but not of its index."""
    values = pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes()
    return digest(repr(list(table.columns)).encode() + values)


def stored_northing(north: Sequence[SensorEvent]) -> list[tuple[str, str, float]]:
    """Return each spell's start, end and offset [°]."""
    return [(spell.start.isoformat(), spell.end.isoformat(), spell.size) for spell in north]


def _northing_from_stored(start: str, end: str, size: float) -> SensorEvent:
    return SensorEvent("direction", pd.Timestamp(start), pd.Timestamp(end), float(size))


@dataclass(frozen=True)
class Record:
    """The fields' names are the keys of the file. Earlier releases wrote only some."""

    fingerprint: str  # of the rows and settings that its power curve was learnt from
    summary: TrainingSummary
    files: Mapping[str, str] = field(default_factory=dict)  # the digest of each other file in the folder
    site_fingerprint: str = ""  # of the neighbours' signals that its neighbour model was learnt from
    north: Sequence[SensorEvent] = ()  # the spells whose directions were corrected before training
    training_warnings: Sequence[str] = ()  # which a rerun that keeps the curve would not raise again
    lists: Mapping[str, Any] = field(default_factory=dict)  # its losses, other than the days in daily.csv

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        """Return None if the folder has no record, or a damaged one."""
        try:
            stored = json.loads((folder / RECORD).read_bytes())
            summary = stored["summary"]
            parts = {"weibull": Weibull(**summary["weibull"]), "noise": DailyNoise(**summary["noise"])}
            return cls(
                fingerprint=stored["fingerprint"],
                summary=TrainingSummary(**summary | parts),
                files=dict(stored["files"]),
                site_fingerprint=stored.get("site_fingerprint", ""),
                north=[_northing_from_stored(*spell) for spell in stored.get("north", [])],
                training_warnings=stored.get("training_warnings", []),
                lists=stored.get("lists", {}),
            )
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def to_json(self) -> str:
        plain_values = {
            "summary": asdict(self.summary),
            "files": dict(sorted(self.files.items())),
            "north": stored_northing(self.north),
        }
        return to_json(vars(self) | plain_values)

    def matches_files_in(self, folder: Path) -> bool:
        """Tell whether every file is still as it was written."""
        return all(self.matches_file(folder / name) for name in self.files)

    def matches_file(self, path: Path) -> bool:
        try:
            return digest(path.read_bytes()) == self.files.get(path.name)
        except OSError:
            return False

    def with_files(self, contents: Mapping[str, str | bytes]) -> Self:
        digests = {name: digest(content) for name, content in contents.items()}
        return replace(self, files={**self.files, **digests})

    def without_file(self, name: str) -> Self:
        return replace(self, files={other: each for other, each in self.files.items() if other != name})

    def with_neighbours(self, names: Sequence[str], fingerprint: str) -> Self:
        return replace(self, summary=replace(self.summary, neighbours=list(names)), site_fingerprint=fingerprint)
