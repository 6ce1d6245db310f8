"""Splits a wide table, with columns such as WTG01_WindSpeed and WTG02_WindSpeed, into a table for each turbine."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from annpc.errors import quoted
from annpc.scada.columns.headers import PLAIN, fold, match_whole_header
from annpc.scada.columns.words import match_header, may_name_a_turbine, spans
from annpc.scada.formats.table import Table
from annpc.scada.tagged_tables import columns_by_turbine, path_and_signal

#: Words in a turbine's name. It bounds the number of pieces of a header that are tried.
MAX_TURBINE_NAME_WORDS = 5
#: Columns: the time, and the wind speed and power of two turbines. A narrower table is searched for turbine names
#: only if two of its headers are recognised as wind speeds.
MIN_WIDE_TABLE_COLUMNS = 5

#: The signals that a power curve needs.
CURVE_SIGNALS = ("wind_speed", "power")

_SEPARATOR = r"[\s_.:/|,\\-]"
#: Every turbine name holds one of these.
_DIGIT_OR_LONE_CAPITAL = r"\d|(?<![A-Za-z])[A-Z](?![A-Za-z])"
#: Text such as "(kW)", "10min" or "80m" is no turbine name.
_BRACKET_DURATION_OR_HEIGHT = r"[()\[\]]|\d ?(s|sec|min|m)$"


def prefix_names_with_turbines(table: Table) -> Table:
    """Where headers repeat, put before each the turbine that the row above the header, or a row below it, names.

    The table is returned as it is if no such row names turbines.
    """
    repeated = {name for name in table.names if table.names.count(name) > 1}
    repeated_curve_headers = 0
    for name in repeated:
        meaning = match_whole_header(name)
        if meaning and meaning.column in CURVE_SIGNALS:
            repeated_curve_headers += 1
    if repeated_curve_headers < len(CURVE_SIGNALS):
        return table

    for row in (table.above, *table.below):
        names = []
        turbine = ""
        for position, name in enumerate(table.names):
            turbine = _cell(row, position) or turbine  # a merged cell has its text in its first column only
            names.append(f"{turbine} {name}".strip() if name in repeated else name)
        if _find_turbine_names(names):
            return replace(table, names=names)
    return table


def split_by_turbine(table: Table) -> list[Table]:
    """Return a table for each turbine that the headers name, or just this table if they name none."""
    turbines = _find_turbine_names(table.names)
    tagged = columns_by_turbine(table.names) if _may_be_wide(table.names) else {}
    if len(tagged) > max(len(turbines), 1):
        columns = {turbine: own | _shared_columns(table.names, own) for turbine, own in tagged.items()}
    else:
        columns = {turbine: _columns_of_turbine(table.names, turbine, turbines) for turbine in turbines}
    if not columns:
        return [table]

    notes = [f"Its columns are read as those of {len(columns)} turbines: {quoted(columns)}."]
    used = {position for each in columns.values() for position in each}
    unused = [name for position, name in enumerate(table.names) if position not in used and _signal_of(name) == "power"]
    if unused:
        notes.append(f"These powers are of no turbine that has a wind speed, and are left out: {quoted(unused)}.")
    return [_table_of_turbine(table, turbine, headers, notes) for turbine, headers in columns.items()]


def _shared_columns(headers: Sequence[str], own: Mapping[int, str]) -> dict[int, str]:
    """Return the columns with no turbine's tag, such as the time, that add a signal other than a power."""
    excluded_signals = {*map(_signal_of, own.values()), "power", "energy"}
    shared = {}
    for position, header in enumerate(headers):
        tag = path_and_signal(header)
        if not (tag and re.search(r"\d", tag[0])) and _signal_of(header) not in excluded_signals - {None}:
            shared[position] = header
    return shared


def _find_turbine_names(headers: Sequence[str]) -> list[str]:
    """Return the names of the turbines in a wide table's headers. The list is empty if there are fewer than two.

    Each possible name is cut out of each header, and the names are grouped by the text that remains. The turbines are
    the names that a group of wind speeds shares with a group of powers. The most names win, and then the longest.
    """
    if not _may_be_wide(headers):
        return []
    wind_speed_groups = defaultdict(list)
    power_groups = defaultdict(list)
    for header in headers:
        for turbine, remainder in _possible_turbine_names(header):
            signal = _signal_of(remainder)
            if signal == "wind_speed":
                wind_speed_groups[fold(remainder)].append(turbine)
            elif signal in ("power", "energy"):
                power_groups[fold(remainder)].append(turbine)

    candidates = []
    for with_wind_speed in wind_speed_groups.values():
        for with_power in power_groups.values():
            candidates.append([turbine for turbine in with_wind_speed if turbine in with_power])
    best = max(candidates, key=_count_and_total_length, default=[])
    turbines = list(dict.fromkeys(best))
    return turbines if len(turbines) > 1 else []


def _count_and_total_length(names: Sequence[str]) -> tuple[int, int]:
    return len(set(names)), sum(map(len, names))


def _may_be_wide(headers: Sequence[str]) -> bool:
    meanings = [meaning for meaning in map(match_header, headers) if meaning]
    plain_signals = {meaning.column for meaning in meanings if meaning.rank == PLAIN}
    if plain_signals.issuperset(CURVE_SIGNALS):
        return False
    wind_speed_columns = sum(meaning.column == "wind_speed" for meaning in meanings)
    return wind_speed_columns >= 2 or len(headers) >= MIN_WIDE_TABLE_COLUMNS


def _signal_of(header: str) -> str | None:
    """Return the canonical column that a header most likely stands for."""
    meaning = match_header(header)
    return meaning.column if meaning else None


def _possible_turbine_names(header: str) -> Iterator[tuple[str, str]]:
    """Yield each run of words in a header that could name a turbine, together with the rest of the header."""
    if not re.search(_DIGIT_OR_LONE_CAPITAL, header):
        return
    word_spans = spans(header)
    for first_word, (start, _) in enumerate(word_spans):
        for _, stop in word_spans[first_word : first_word + MAX_TURBINE_NAME_WORDS]:
            name = header[start:stop]
            starts_within_letters = header[start - 1 : start].isalpha() and name[0].isalpha()
            ends_before_digit = header[stop : stop + 1].isdigit()
            if starts_within_letters or ends_before_digit or re.search(_BRACKET_DURATION_OR_HEIGHT, name):
                continue
            if may_name_a_turbine(name):
                yield name, _cut_out(header, start, stop)


def _cut_out(header: str, start: int, stop: int) -> str:
    """Return the header without `header[start:stop]`, the separators on either side, and a number sign after it."""
    before = re.sub(rf"{_SEPARATOR}+$", "", header[:start])
    after = re.sub(rf"^({_SEPARATOR}|[#号])+", "", header[stop:])
    return " ".join(part for part in (before, after) if part)


def _header_without_turbine(header: str, turbine: str) -> str | None:
    """Return a header with a turbine's name cut out, or None unless it holds that name as whole words."""
    if turbine not in header:
        return None
    word_edges: set[int] = set()
    for span in spans(header):
        word_edges.update(span)
    for match in re.finditer(re.escape(turbine), header):
        if match.start() in word_edges and match.end() in word_edges:  # so that T1 is not found in T10
            return _cut_out(header, match.start(), match.end())
    return None


def _table_of_turbine(table: Table, turbine: str, headers: Mapping[int, str], notes: Sequence[str]) -> Table:
    positions = sorted(headers)
    rows_below = []
    for row in table.below:
        rows_below.append([_cell(row, position) for position in positions])
    return replace(
        table,
        names=[headers[position] for position in positions],
        load=lambda columns: table.load([positions[column] for column in columns]),
        load_sample=lambda columns: table.sample([positions[column] for column in columns]),
        below=rows_below,
        preamble=f"Turbine: {turbine}\n{table.preamble}",
        delimited=None,
        notes=[*table.notes, *notes],
    )


def _columns_of_turbine(headers: Sequence[str], turbine: str, all_turbines: Sequence[str]) -> dict[int, str]:
    """Return the position and the new header of each column that goes into a turbine's table.

    These are its own columns, and the columns of no turbine that add a signal, such as the time. A power or energy
    of no turbine is left out, since it may be the whole farm's.
    """
    columns = {}
    for position, header in enumerate(headers):
        short_header = _header_without_turbine(header, turbine)
        if short_header:
            columns[position] = short_header

    own_signals = {signal for signal in map(_signal_of, columns.values()) if signal}
    excluded_signals = own_signals | {"power", "energy"}
    for position, header in enumerate(headers):
        is_of_a_turbine = any(_header_without_turbine(header, name) for name in all_turbines)
        if not is_of_a_turbine and _signal_of(header) not in excluded_signals:
            columns[position] = header
    return columns


def _cell(row: Sequence[str], position: int) -> str:
    return row[position] if position < len(row) else ""
