"""Pivots a process historian's export, with a row for each tag and time, into a table with a column for each tag."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from annpc.errors import AnnpcError
from annpc.scada.columns.headers import PLAIN, fold
from annpc.scada.columns.sample import Sample
from annpc.scada.columns.words import match_header, words
from annpc.scada.formats.numbers import as_text
from annpc.scada.formats.table import Table
from annpc.scada.time.sampling import sampling_step
from annpc.scada.time.timestamps import TimeReader
from annpc.scada.wide_tables import CURVE_SIGNALS


@dataclass(frozen=True)
class HistorianLimits:
    """Thresholds for recognising and pivoting a historian's table."""

    #: Columns: the tag, the time and the value.
    min_columns: int = 3
    #: Columns. A wider table is taken to have one for each signal, and its cells are not examined.
    max_columns: int = 10
    #: Distinct texts in a column over its rows. Tags repeat at every time, and free text does not.
    max_distinct_tag_share: float = 0.5
    #: Distinct tags that are tried as names of signals. It bounds the time spent on a column of other text.
    max_tags_examined: int = 500
    #: Distinct times in the table over those of the tag that has most. Above it, the tags do not share their
    #: timestamps, and a pivot would leave most cells empty unless the times are rounded.
    max_distinct_time_ratio: float = 1.5


LIMITS = HistorianLimits()

_VALUE_HEADERS = ("value", "val", "values", "wert", "valeur", "valor", "avg", "mean", "average", "值", "数值")
_OPTIONAL_ROLE_BY_HEADER = {"unit": "unit", "units": "unit", "uom": "unit", "quality": "quality"}


def pivot_historian_table(table: Table, day_first: bool | None) -> Table | None:
    """Return a table with a column for each tag, or None if this is not a historian's table."""
    positions = _find_columns(table)
    if positions is None:
        return None
    loaded = table.load(list(positions.values()))
    rows = pd.DataFrame({role: as_text(cells).astype(object) for role, cells in zip(positions, loaded, strict=True)})
    by_tag = _pivot(rows, table.source, day_first)

    names = [table.names[positions["time"]]]
    columns = [by_tag.index.get_level_values("time")]
    if "turbine" in positions:
        names.append("turbine_id")
        columns.append(by_tag.index.get_level_values("turbine"))
    for tag in by_tag.columns:
        names.append(tag)
        columns.append(by_tag[tag])
    return Table(
        source=table.source,
        names=names,
        load=partial(_load_columns, columns),
        preamble=table.preamble,
        notes=[*table.notes, f"Its rows of tag, time and value are read as {len(by_tag.columns)} columns."],
    )


def _load_columns(all_columns: Sequence[pd.Series | pd.Index], wanted: Sequence[int]) -> list[pa.ChunkedArray]:
    return [pa.chunked_array([pa.array(all_columns[column].fillna(""), pa.string())]) for column in wanted]


def _find_columns(table: Table) -> dict[str, int] | None:
    """Return the positions of the "tag", "time" and "value", and of any "unit", "quality" and "turbine".

    Return None if this is not a historian's table.
    """
    if not LIMITS.min_columns <= len(table.names) <= LIMITS.max_columns:
        return None
    positions = _find_tag_time_and_value(table)
    if positions is None or _has_plain_curve_signal(table.names) or _is_status_log(table.names):
        return None

    required_positions = set(positions.values())
    for position, name in enumerate(table.names):
        if position in required_positions:
            continue
        meaning = match_header(name)
        if fold(name) in _OPTIONAL_ROLE_BY_HEADER:
            positions[_OPTIONAL_ROLE_BY_HEADER[fold(name)]] = position
        elif meaning and meaning.column == "turbine_id":
            positions["turbine"] = position
    return positions


def _find_tag_time_and_value(table: Table) -> dict[str, int] | None:
    """Find the three required columns from a sample of their cells."""
    sample = Sample(table)
    columns = sample.load_all()
    numeric = [column for column in columns if np.isfinite(sample.numbers(column)).mean() > 0.5]
    tags = [column for column in columns if column not in numeric and _holds_tags(sample.text(column))]
    if not tags:
        return None
    times = [column for column in columns if sample.holds_times(column)]
    values = [column for column in numeric if fold(table.names[column]) in _VALUE_HEADERS]
    if not values:
        values = [column for column in numeric if column not in times]
    if not times or not values:
        return None
    most_varied = max(values, key=lambda column: sample.text(column).nunique())  # not a code or a quality number
    return {"tag": tags[0], "time": times[0], "value": most_varied}


def _holds_tags(text: pd.Series) -> bool:
    """Return whether a column's texts repeat, and one of them names a wind speed, a power or an energy."""
    tags = text.unique()
    if len(tags) > LIMITS.max_distinct_tag_share * len(text):
        return False
    meanings = map(match_header, tags[: LIMITS.max_tags_examined])
    return any(meaning and meaning.column in (*CURVE_SIGNALS, "energy") for meaning in meanings)


def _has_plain_curve_signal(headers: Sequence[str]) -> bool:
    meanings = map(match_header, headers)
    return any(meaning and meaning.column in CURVE_SIGNALS and meaning.rank == PLAIN for meaning in meanings)


def _is_status_log(headers: Sequence[str]) -> bool:
    """Return whether there is a start and an end column. A log's messages may mention the wind, and look like tags."""
    header_words = set()
    for header in headers:
        header_words.update(words(header))
    return "start" in header_words and "end" in header_words


def _pivot(rows: pd.DataFrame, source: str, day_first: bool | None) -> pd.DataFrame:
    """Return the values with a column for each tag, indexed by time, turbine if any, and repeat, in the file's order.

    The columns of `rows` are the roles of `_find_columns`, as text. `rows` is modified.
    """
    if "quality" in rows:
        is_bad = rows["quality"].str.match("bad|invalid", case=False)
        rows["value"] = rows["value"].mask(is_bad, "")
    if "unit" in rows:
        unit_of_tag = rows["unit"].groupby(rows["tag"]).transform("max")  # any unit sorts after an empty cell
        rows["tag"] += (" (" + unit_of_tag + ")").replace(" ()", "")

    keys = ["time", "turbine"] if "turbine" in rows else ["time"]
    most_times_of_a_tag = rows.groupby("tag")["time"].nunique().max()
    if rows["time"].nunique() > LIMITS.max_distinct_time_ratio * most_times_of_a_tag:
        rows["time"] = _round_to_common_step(rows, source, day_first)
        rows = rows.drop_duplicates([*keys, "tag"])

    # A tag can have the same local time twice, when summer time ends. Numbering the repeats keeps both rows.
    rows["repeat"] = rows.groupby([*keys, "tag"]).cumcount()
    index_names = [*keys, "repeat"]
    file_order = pd.MultiIndex.from_frame(rows[index_names].drop_duplicates())
    return rows.pivot(index=index_names, columns="tag", values="value").reindex(file_order)


def _round_to_common_step(rows: pd.DataFrame, source: str, day_first: bool | None) -> pd.Series:
    """Return the times as text, rounded to the sampling step of the commonest tag."""
    reader = TimeReader(day_first=day_first)
    time = reader.read(pa.chunked_array([pa.array(rows["time"], pa.string())]), source)
    commonest_tag = rows["tag"].mode()[0]
    step = sampling_step(time[rows["tag"] == commonest_tag])
    if step is None:
        raise AnnpcError(f"{source}: its tags share no times. Export them at fixed steps, as means of 10 minutes.")
    round_step = step.round("min") or step.round("s") or step  # the coarsest that is not zero

    # Times that stated no zone are written with none, so that the user's time zone still applies to them.
    has_zone = not any("no zone" in note for note in reader.notes)
    time_format = "%Y-%m-%d %H:%M:%SZ" if has_zone else "%Y-%m-%d %H:%M:%S"
    return time.dt.round(round_step).dt.strftime(time_format).astype(object)
