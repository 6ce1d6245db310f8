"""The `wind` setting: where an outside wind is, and how to read it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import BeforeValidator

from annpc.analysis.losses.outside_estimate import OutsideWind
from annpc.datasets import la_haute_borne
from annpc.errors import AnnpcError, quoted
from annpc.scada.formats.sources import existing_input_files
from annpc.scada.options import FileOptions, JoinOptions
from annpc.scada.outside_wind.reading import read_outside_wind
from annpc.scada.provenance import Provenance
from annpc.site.outside_wind import by_hour

BUILTIN_WIND = f"builtin:{la_haute_borne.NAME}-reanalysis"


class WindSource(JoinOptions):
    """A `path`, and any of the settings of `read` that describe one file."""

    @classmethod
    def section(cls, value: Any) -> Any:
        """Let a path alone stand for a section with no other settings."""
        return value if value is None or isinstance(value, Mapping | cls) else {"path": value}

    def files(self) -> list[Path]:
        return existing_input_files(self.path)

    def read(self) -> pd.DataFrame:
        names = [str(path) for path in self.path]
        if names == [BUILTIN_WIND]:
            return la_haute_borne.load_reanalysis()
        if any(name.startswith("builtin:") for name in names):
            raise AnnpcError(f"wind: there is no {quoted(names)}. The shipped one is {BUILTIN_WIND}.")
        return read_outside_wind(self.path, self)


Wind = Annotated[WindSource | None, BeforeValidator(WindSource.section)]


def read_wind(wind: Any) -> pd.DataFrame:
    """Read a table, a path, or a section with a path."""
    if isinstance(wind, pd.DataFrame):
        return read_outside_wind(wind, FileOptions())
    return (wind if isinstance(wind, WindSource) else WindSource.parse(WindSource.section(wind))).read()


def for_the_accounts(wind: pd.DataFrame) -> OutsideWind:
    hourly = by_hour(wind.filter(["time", "wind_speed", "wind_direction"]))
    return OutsideWind(hourly, source_name(wind))


def source_name(wind: pd.DataFrame) -> str:
    """Name a file without its folders, as a report is sent on to others."""
    return Path(Provenance.of(wind).source).name
