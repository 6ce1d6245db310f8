"""Rules for rows that the user excludes: by log, by period and by direction."""

import numpy as np
import pandas as pd

from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Rows
from annpc.cleaning.states import status_events
from annpc.errors import AnnpcError, quoted, suggest
from annpc.physics.angles import in_sector, wake_sector
from annpc.scada.logs.meaning import STOP, WIND
from annpc.scada.logs.reading import logged_events
from annpc.scada.time.sampling import require_time, sampling_step
from annpc.schema import TEN_MINUTES, BoolArray, FloatArray
from annpc.turbine import Turbine


def status_log(rows: Rows, options: CleanOptions) -> BoolArray:
    by_state = status_events(rows, options)["kind"].isin([STOP, WIND]).to_numpy()
    if not options.status_log.path:
        return by_state
    events = logged_events(options.status_log, rows.data)
    events = events[events["end"] > events["start"]]
    return by_state | _during(rows, events["start"], events["end"], "status_log")


def excluded_period(rows: Rows, options: CleanOptions) -> BoolArray:
    if not options.excluded_periods:
        return np.zeros(len(rows.data), bool)
    return _during(rows, *excluded_times(options), "excluded_periods")


def excluded_times(options: CleanOptions) -> tuple[pd.Series, pd.Series]:
    periods = pd.DataFrame(options.excluded_periods, columns=["start", "end"])
    return pd.to_datetime(periods["start"], format="ISO8601", utc=True), pd.to_datetime(
        periods["end"], format="ISO8601", utc=True
    )


def excluded_sector(rows: Rows, options: CleanOptions) -> BoolArray:
    sectors = excluded_sectors(options, rows.data, rows.turbine)
    if sectors and "wind_direction" not in rows.data:
        raise AnnpcError('Excluding sectors needs a wind direction. Name it with --column wind_direction="NAME".')
    return in_any_sector(rows.column("wind_direction"), sectors)


def excluded_sectors(options: CleanOptions, data: pd.DataFrame, turbine: Turbine) -> list[tuple[float, float]]:
    """Return the sectors [°] to leave out of one turbine's data: those listed, and those in a wake by the layout."""
    name = str(data["turbine_id"].iloc[0]) if "turbine_id" in data else None
    return [*options.excluded_sectors, *waked_sectors(options.layout, name, turbine.rotor_diameter)]


def in_any_sector(direction: FloatArray, sectors: list[tuple[float, float]]) -> BoolArray:
    inside = np.zeros(len(direction), bool)
    for start, end in sectors:
        inside |= in_sector(direction, start, end)
    return inside


def waked_sectors(
    layout: dict[str, tuple[float, float]], name: str | None, diameter: float | None
) -> list[tuple[float, float]]:
    if not layout:
        return []
    if name is None or name not in layout:
        raise AnnpcError(
            f"clean.layout has no position for this turbine, {quoted([name or 'which has no name'])}. "
            f"Add it, or name the turbine with --turbine. {suggest(name, layout)}"
        )
    if not diameter:
        raise AnnpcError("Wakes need the rotor's size. Give it with --set turbine.rotor_diameter=METRES.")
    offsets = np.array(list(layout.values())) - layout[name]
    if len(layout) > 1 and np.abs(offsets).max() < 5:
        raise AnnpcError("clean.layout seems to be in degrees. Give each turbine's [east, north] in metres.")
    return [sector for east, north in offsets if (sector := wake_sector(east, north, diameter))]


def _during(rows: Rows, starts: pd.Series, ends: pd.Series, key: str) -> BoolArray:
    """Mark the rows whose period overlaps any of these."""
    require_time(rows.data, f"clean.{key}")
    time = rows.data["time"]
    length = max(sampling_step(time) or pd.Timedelta(0), pd.Timedelta(TEN_MINUTES))
    at, until = time.to_numpy("datetime64[us]"), (time + length).to_numpy("datetime64[us]")
    begun = np.searchsorted(np.sort(starts.to_numpy("datetime64[us]")), until, side="left")
    over = np.searchsorted(np.sort(ends.to_numpy("datetime64[us]")), at, side="right")
    return begun > over
