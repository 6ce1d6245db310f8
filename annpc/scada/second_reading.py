"""Recognises a table that annpc has read before, and carries the settings of that first reading over to the next.

Such a table is in canonical units and UTC already. Its record, the `Provenance`, survives slicing, copying and Parquet.
`pd.concat` and `merge` drop it unless all parts have the same, and the table is then known by the columns annpc added.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from annpc.scada.columns.headers import fold, split_unit
from annpc.scada.columns.row_times import MOVED_TO_START_NOTE
from annpc.scada.columns.signals import Signals
from annpc.scada.lost_units import has_columns_of_annpc
from annpc.scada.options import FileOptions, ReadOptions
from annpc.scada.provenance import Provenance
from annpc.schema import WEATHER

RECORD_LOST_NOTE = (
    "This table has lost the record of how it was first read, as tables do in pd.concat or merge. Its signals keep "
    "their units, but a model will not remember the export's columns, units or time zone."
)
NO_DENSITY_NOTE = (
    "air_density is not derived: the first reading left it out, as it does for a wind speed that is corrected for "
    "density already."
)

#: Settings that describe the export's file. A converted table cannot correct them.
_FILE_FORMAT_KEYS = ("encoding", "decimal", "sheet", "day_first", "time_zone", "stamp")

_Options = TypeVar("_Options", bound=FileOptions)


def earlier_reading_of_frame(frame: pd.DataFrame) -> Provenance | None:
    """Return the record of a frame that annpc has read before, which is empty if it was lost. Else return None."""
    if "wind_speed" not in frame:
        return None
    record = Provenance.of(frame)
    if record.reading or (not record.source and has_columns_of_annpc(frame)):
        return record
    return None


def earlier_reading_of_file(content: bytes | Path, headers: Collection[str]) -> Provenance | None:
    """Return the same for a file. Parquet stores the record, and the CSV of `annpc inspect` has lost it."""
    if "wind_speed" not in headers:
        return None
    record = Provenance.of_parquet(content)
    if record and record.reading:
        return record
    if "flag" in headers and any(name in WEATHER for name in headers):
        return Provenance()
    return None


def options_for_converted_table(options: _Options, earlier: Provenance, headers: Collection[str]) -> _Options:
    """Drop the options that the first reading has applied, so that one config serves for an export and its table."""
    first = earlier.reading
    if first is None:
        return options
    columns = {}
    for column, header in options.columns.items():
        if header is None or header in headers or not _is_same_header(header, first.columns.get(column)):
            columns[column] = header
    kept_before = [name for name in first.keep if name in headers]
    changes: dict[str, Any] = {"columns": columns, "keep": list(dict.fromkeys([*kept_before, *options.keep]))}
    if options.heights == first.heights:
        changes["heights"] = {}
    if first.stamp == "end" or MOVED_TO_START_NOTE in earlier.notes:
        changes["stamp"] = None
    return options.model_copy(update=changes)


def _is_same_header(one: str, other: str | None) -> bool:
    return other is not None and fold(split_unit(one)[0]) == fold(split_unit(other)[0])


def export_header(signals: Signals, column: str) -> str:
    """Return the header that a signal had in the original export."""
    header = signals.columns.get(column, "")
    first = signals.earlier.reading if signals.earlier else None
    if first and header == column:
        return first.columns.get(column) or header
    return header


def was_density_left_out(earlier: Provenance | None, headers: Sequence[str]) -> bool:
    """Tell whether a table that lost its record had a temperature when it was first read, and yet got no density."""
    if earlier is None or "air_density" in headers or "temperature" not in headers:
        return False
    if earlier.reading:
        return NO_DENSITY_NOTE in earlier.notes
    if "weather_density_trend" in headers:  # it had a density, which its owner has dropped
        return False
    later_headers = headers[headers.index("temperature") :]  # a temperature that was merged in stands after the weather
    return any(name in WEATHER for name in later_headers)


def settings_of_export(earlier: Provenance, options: ReadOptions, signals: Signals) -> ReadOptions:
    """Return the settings with which to read the original export: the first reading's, and any given since.

    A unit that is given for the converted table counts only if it corrects the first reading, which assumed none.
    """
    first = earlier.reading or ReadOptions()
    options = options_for_converted_table(options, earlier, signals.header)
    given = {}
    for key in options.model_fields_set:
        value = getattr(options, key)
        is_settled = key in _FILE_FORMAT_KEYS and getattr(first, key) is not None
        if value not in (None, [], {}) and not is_settled:
            given[key] = value
    renamed = {column: header for column, header in options.columns.items() if header != column}
    corrected = {signal: unit for signal, unit in options.units.items() if signal not in signals.changed_by_owner}
    given["columns"] = first.columns | renamed
    given["units"] = corrected | first.units
    return first.model_copy(update=given)


def continued_record(earlier: Provenance, second: Provenance, stated_now: Collection[str]) -> Provenance:
    """Return a frame's first record, with the settings, the unit and any new notes of its second reading.

    `stated_now` are the signals whose units that reading was given, and which are no longer in doubt.
    """
    new_notes = []
    for note in second.notes:
        if note not in earlier.notes and not note.startswith(("power stays", "power_setpoint stays")):
            new_notes.append(note)
    newly_stated = {f"read.units.{signal}" for signal in stated_now}
    doubts = tuple(doubt for doubt in earlier.doubts if doubt.key not in newly_stated)
    return replace(earlier.with_notes(*new_notes), power_unit=second.power_unit, reading=second.reading, doubts=doubts)
