"""The rules for rows that the user excludes: by a status log or state column, by period, and by wind direction."""

import numpy as np
import pandas as pd

from annpc.cleaning.logged_stops import spans_unfit_for_training
from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Rows
from annpc.cleaning.states import stopped_by_state
from annpc.errors import AnnpcError, quoted, suggest
from annpc.physics.angles import in_sector, wake_sector
from annpc.scada.time.sampling import require_time, sampling_step
from annpc.schema import TEN_MINUTES, BoolArray, FloatArray
from annpc.turbine import Turbine

#: Metres. If all turbines of a layout lie closer than this, its positions must be in degrees.
MIN_LAYOUT_EXTENT = 5


def status_log(rows: Rows, options: CleanOptions) -> BoolArray:
    """Flag the rows whose state is a stop, and those that overlap a logged event."""
    by_state = stopped_by_state(rows, options)
    if not options.status_log.path:
        return by_state
    events = spans_unfit_for_training(rows, options)
    return by_state | _overlapping_rows(rows, events["start"], events["end"], option_name="status_log")


def excluded_period(rows: Rows, options: CleanOptions) -> BoolArray:
    """Flag the rows that overlap a period that the user lists, and those from when the turbine was not in service."""
    excluded = rows.empty_mask()
    if options.excluded_periods:
        starts, ends = excluded_times(options)
        excluded = _overlapping_rows(rows, starts, ends, option_name="excluded_periods")
    if options.commissioned and "time" in rows.data:
        excluded |= (rows.data["time"] < options.commissioned).to_numpy()
    if options.retired and "time" in rows.data:
        excluded |= (rows.data["time"] >= options.retired).to_numpy()
    return excluded


def excluded_times(options: CleanOptions) -> tuple[pd.Series, pd.Series]:
    """Return the starts and the ends of the excluded periods, in UTC."""
    periods = pd.DataFrame(options.excluded_periods, columns=["start", "end"])
    starts = pd.to_datetime(periods["start"], format="ISO8601", utc=True)
    ends = pd.to_datetime(periods["end"], format="ISO8601", utc=True)
    return starts, ends


def excluded_sector(rows: Rows, options: CleanOptions) -> BoolArray:
    """Flag the rows whose wind direction lies in a listed sector or in a neighbour's wake."""
    sectors = excluded_sectors(options, rows.data, rows.turbine)
    if not sectors:
        return rows.empty_mask()
    if "wind_direction" not in rows.data:
        raise AnnpcError('Excluding sectors needs a wind direction. Name it with --column wind_direction="NAME".')
    return in_any_sector(rows.column("wind_direction"), sectors)


def excluded_sectors(options: CleanOptions, data: pd.DataFrame, turbine: Turbine) -> list[tuple[float, float]]:
    """Return the sectors [°] to leave out of one turbine's data: those listed, and those in a wake by the layout."""
    name = str(data["turbine_id"].iloc[0]) if "turbine_id" in data else None
    return [*options.excluded_sectors, *waked_sectors(options.layout, name, turbine.rotor_diameter)]


def in_any_sector(direction: FloatArray, sectors: list[tuple[float, float]]) -> BoolArray:
    """Mark the directions [°] that lie in any of these sectors, each of which runs clockwise from start to end."""
    inside = np.zeros(len(direction), bool)
    for start, end in sectors:
        inside |= in_sector(direction, start, end)
    return inside


def waked_sectors(
    layout: dict[str, tuple[float, float]], name: str | None, diameter: float | None
) -> list[tuple[float, float]]:
    """Return the sectors [°] in which the named turbine is in another's wake. Positions are metres east and north."""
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
    if len(layout) > 1 and np.abs(offsets).max() < MIN_LAYOUT_EXTENT:
        raise AnnpcError("clean.layout seems to be in degrees. Give each turbine's [east, north] in metres.")
    sectors = [wake_sector(east, north, diameter) for east, north in offsets]
    return [sector for sector in sectors if sector is not None]


def _overlapping_rows(rows: Rows, starts: pd.Series, ends: pd.Series, option_name: str) -> BoolArray:
    """Mark the rows that overlap any of these intervals. A row lasts one sampling step, and at least 10 minutes."""
    require_time(rows.data, f"clean.{option_name}")
    time = rows.data["time"]
    row_duration = max(sampling_step(time) or pd.Timedelta(0), pd.Timedelta(TEN_MINUTES))
    row_starts = time.to_numpy("datetime64[us]")
    row_ends = (time + row_duration).to_numpy("datetime64[us]")
    # A row overlaps an interval if more of them have begun before its end than have ended by its start.
    count_begun = np.searchsorted(np.sort(starts.to_numpy("datetime64[us]")), row_ends, side="left")
    count_ended = np.searchsorted(np.sort(ends.to_numpy("datetime64[us]")), row_starts, side="right")
    return count_begun > count_ended
