"""Reads the energy that a farm's grid meter recorded: by the minute, the hour, the day or the month."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from annpc.errors import AnnpcError, quoted
from annpc.scada.formats.numbers import is_text
from annpc.scada.formats.table import Table
from annpc.scada.table_reader import NamedColumns, TableKind
from annpc.scada.time.timestamps import TimeReader, parse_zone

#: Share of the steps. Readings that rise in more of them than this are those of a counter.
MIN_RISING_SHARE_OF_COUNTER = 0.95
#: Readings. With fewer, rising ones may be those of the months from summer to winter.
MIN_READINGS_OF_COUNTER = 9
#: Usual steps. A reading with a longer step to the next lasts a usual one, and a gap follows.
MAX_STEPS_OF_READING = 1.2

_TIME = r"^\W*(time|date|month|period|day|zeit|datum|monat)"
_UNIT = r"(?<![a-z])([kmg])w(h?)(?![a-z])"
#: Of several columns with a unit, the meter's has one of these words, and none of the next.
_METER_WORDS = r"net|meter|export|deliver|produc|grid"
_OTHER_WORDS = r"import|consum|loss|avail|curtail|reactive|budget"
_MEGA = {"k": 1e-3, "m": 1.0, "g": 1e3}
_FORMAT_HINT = 'A meter\'s file has a column of times and one with its unit, such as "time" and "energy [kWh]".'
_METERS = TableKind(is_name=lambda cell: bool(re.search(f"{_TIME}|{_UNIT}", cell.lower())))
_HOUR = pd.Timedelta(hours=1)
_SHORTEST_MONTH = pd.Timedelta(days=27)


@dataclass(frozen=True)
class Meter:
    source: str
    #: A row for each reading: its `start`, its `end` and its `mwh`.
    readings: pd.DataFrame

    @classmethod
    def read(cls, paths: list[Path], time_zone: str | None) -> Self:
        """A stamp is the start of its reading's period. For a counter it is the moment at which that was read."""
        tables = [_METERS.first_table_in(path, lambda table: bool(_value_columns(table))) for path in paths]
        readings = pd.concat(_readings(table, time_zone) for table in tables)
        return cls(tables[0].source, readings.drop_duplicates("start").sort_values("start", ignore_index=True))


def _heading(table: Table, column: int) -> str:
    return " ".join([table.names[column], *table.subheader_cells(column)]).lower()


def _value_columns(table: Table) -> list[int]:
    headings = {column: _heading(table, column) for column in range(len(table.names))}
    columns = [each for each, text in headings.items() if re.search(_UNIT, text) and not re.search(_OTHER_WORDS, text)]
    return [column for column in columns if re.search(_METER_WORDS, headings[column])] or columns


def _readings(table: Table, time_zone: str | None) -> pd.DataFrame:
    times = [column for column, name in enumerate(table.names) if re.search(_TIME, name.lower())]
    values = _value_columns(table)
    if len(times) not in (1, 2) or len(values) != 1:
        raise AnnpcError(f"{table.source} has the columns {quoted(table.names)}. {_FORMAT_HINT}")
    roles = {"time": times[-1], "value": values[0]} | ({"date": times[0]} if len(times) == 2 else {})
    columns = NamedColumns(table, roles)
    zone = None if "utc" in table.names[times[-1]].lower() else time_zone
    time = TimeReader(zone).read(_with_days(columns.stamps("time", "date")), where=table.source)
    series = pd.Series(columns.numbers("value").values, time)
    series = series[series.index.notna() & ~series.index.duplicated()].sort_index()
    if series.count() < 2:
        raise AnnpcError(f"{table.source} has under two readings with a time. {_FORMAT_HINT}")

    start = series.index.to_series()
    step = start.diff().shift(-1)
    is_followed = step <= MAX_STEPS_OF_READING * step.median()
    end = start + step.where(is_followed, step.median())
    if _SHORTEST_MONTH <= step.min() < 2 * _SHORTEST_MONTH:
        on_clock = start.dt.tz_convert(parse_zone(zone or "UTC"))
        end = (on_clock + pd.DateOffset(months=1)).dt.tz_convert("UTC")
        is_followed = start + step <= end + _HOUR

    unit = re.search(_UNIT, _heading(table, values[0]))
    assert unit
    prefix, is_energy = unit.groups()
    mwh = series * _MEGA[prefix] * (1 if is_energy else (end - start) / _HOUR)
    if is_energy and _is_counter(series.dropna().to_numpy()):
        mwh = mwh.diff().shift(-1).where(is_followed)
        mwh = mwh.where(mwh >= 0)  # a counter that falls was reset
    return pd.DataFrame({"start": start, "end": end, "mwh": mwh}).dropna()


def _with_days(stamps: pa.ChunkedArray) -> pa.ChunkedArray:
    """Write a month such as 2020-10 or 10/2020 as its first day."""
    if not is_text(stamps):
        return stamps
    stamps = pc.replace_substring_regex(stamps, r"^(\d{4})[-/.](\d\d?)$", r"\1-\2-01")
    return pc.replace_substring_regex(stamps, r"^(\d\d?)[-/.](\d{4})$", r"\2-\1-01")


def _is_counter(values: np.ndarray) -> bool:
    return len(values) >= MIN_READINGS_OF_COUNTER and (np.diff(values) >= 0).mean() > MIN_RISING_SHARE_OF_COUNTER
