"""Wide tables, with a column for each turbine and signal; and historians', with a row for each tag and time."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from annpc.errors import AnnpcError, quoted
from annpc.scada.columns.chooser import find_column
from annpc.scada.columns.headers import PLAIN, fold, interpret
from annpc.scada.columns.sample import Sample
from annpc.scada.columns.words import may_name_a_turbine, spans, understand, words
from annpc.scada.formats.numbers import as_text
from annpc.scada.formats.table import Table
from annpc.scada.options import FileOptions
from annpc.scada.time.sampling import sampling_step
from annpc.scada.time.timestamps import TimeReader

_CURVE = ("wind_speed", "power")
_LONGEST_KEY = 5  # words
_MOST_HISTORIAN_COLUMNS = 10
_VALUE = ("value", "val", "values", "wert", "valeur", "valor", "avg", "mean", "average", "值", "数值")
_GAP = r"[\s_.:/|,\\-]"


def as_turbines(table: Table, named: Collection[FileOptions], day_first: bool | None) -> list[Table]:
    """Return a table for each turbine of a wide one, or else just one with a column for each signal.

    A table stays as it is if it has the wind speed and the power that the user, or a checkpoint, has `named`.
    """
    if _has(table, named):
        return [table]
    plain = {meaning.column for name in table.names if (meaning := interpret(name)) and meaning.rank == PLAIN}
    table = _with_turbine_row(table) if plain >= set(_CURVE) else _pivoted(table, day_first) or table
    if _has(table, named):
        return [table]
    return [_one_turbine(table, key, keys) for keys in [_turbine_keys(table.names)] for key in keys] or [table]


def _has(table: Table, named: Collection[FileOptions]) -> bool:
    names = ([name for column in _CURVE if (name := options.columns.get(column))] for options in named)
    return any(each and all(find_column(table, name) is not None for name in each) for each in names)


def _with_turbine_row(table: Table) -> Table:
    """Names that repeat may have their turbines in the row above, perhaps in merged cells, or in that below."""
    repeated = {
        name
        for name in table.names
        if table.names.count(name) > 1 and (meaning := interpret(name)) and meaning.column in _CURVE
    }
    if len(repeated) < 2:
        return table
    for row in (table.above, *table.below):
        cells = pd.Series([*row, *[""] * len(table.names)][: len(table.names)]).replace("", None).ffill().fillna("")
        names = [
            f"{cell} {name}".strip() if table.names.count(name) > 1 else name
            for cell, name in zip(cells, table.names, strict=True)
        ]
        if _turbine_keys(names):
            return replace(table, names=names)
    return table


def _turbine_keys(names: Sequence[str]) -> list[str]:
    """Return the words that tell alike headers of wind speed apart, and alike headers of power too."""
    meanings = [meaning for name in names if (meaning := understand(name))]
    counts = [sum(each.column == column for each in meanings) for column in _CURVE]
    plain = {each.column for each in meanings if each.rank == PLAIN}
    if plain >= set(_CURVE) or (counts[0] < 2 and len(names) < 5):
        return []
    groups: dict[str, dict[str, list[str]]] = {column: defaultdict(list) for column in _CURVE}
    for name in (name for name in names if re.search(r"\d|(?<![A-Za-z])[A-Z](?![A-Za-z])", name)):
        for key, rest in _cuts(name):
            if (meaning := understand(rest)) and meaning.column in (*_CURVE, "energy"):
                groups["wind_speed" if meaning.column == "wind_speed" else "power"][fold(rest)].append(key)
    shared = (
        [key for key in winds if key in powers]
        for winds in groups["wind_speed"].values()
        for powers in groups["power"].values()
    )
    best = max(shared, key=lambda keys: (len(set(keys)), sum(map(len, keys))), default=[])
    return list(dict.fromkeys(best)) if len(set(best)) > 1 else []


def _cuts(name: str) -> Iterator[tuple[str, str]]:
    """Yield each run of words at either end of a header, or between its punctuation, that may name a turbine."""
    places = spans(name)
    for i, (first, _) in enumerate(places):
        for _, stop in places[i : i + _LONGEST_KEY]:
            key = name[first:stop]
            apart = not (name[first - 1 : first].isalpha() and key[0].isalpha()) and not name[stop : stop + 1].isdigit()
            if apart and not re.search(r"[()\[\]]|\d ?(s|sec|min|m)$", key) and may_name_a_turbine(key):
                yield key, _without(name, first, stop)


def _without(name: str, first: int, stop: int) -> str:
    parts = re.sub(rf"{_GAP}+$", "", name[:first]), re.sub(rf"^({_GAP}|[#号])+", "", name[stop:])
    return " ".join(filter(None, parts))


def _own_name(name: str, key: str) -> str | None:
    edges = {edge for span in spans(name) for edge in span}
    found = next((each for each in re.finditer(re.escape(key), name) if set(each.span()) <= edges), None)
    return _without(name, *found.span()) if found else None


def _one_turbine(table: Table, key: str, keys: Sequence[str]) -> Table:
    """It gets its own columns, and those of no turbine that say something else, such as the time."""
    own = {i: short for i, name in enumerate(table.names) if (short := _own_name(name, key))}
    has = {meaning.column for name in own.values() if (meaning := understand(name))} | {"power", "energy"}
    for i, name in enumerate(table.names):
        if not any(each in name and _own_name(name, each) for each in keys) and not (
            (meaning := understand(name)) and meaning.column in has
        ):
            own[i] = name
    places = sorted(own)
    return replace(
        table,
        names=[own[i] for i in places],
        load=lambda columns: table.load([places[i] for i in columns]),
        load_sample=lambda columns: table.sample([places[i] for i in columns]),
        below=[[row[i] if i < len(row) else "" for i in places] for row in table.below],
        preamble=f"Turbine: {key}\n{table.preamble}",
        delimited=None,
        notes=[*table.notes, f"Its columns are read as those of {len(keys)} turbines: {quoted(keys)}."],
    )


def _pivoted(table: Table, day_first: bool | None) -> Table | None:
    """Return a historian's rows of tag, time and value as a column for each tag, or None if it is no such table."""
    if not 3 <= len(table.names) <= _MOST_HISTORIAN_COLUMNS:
        return None
    sample = Sample(table)
    positions, meanings = sample.everything(), [understand(name) for name in table.names]
    numeric = [each for each in positions if np.isfinite(sample.numbers(each)).mean() > 0.5]
    tags = [each for each in positions if each not in numeric and _holds_tags(sample.text(each))]
    times = [each for each in positions if tags and sample.holds_times(each)]
    values = [each for each in numeric if fold(table.names[each]) in _VALUE] or [
        each for each in numeric if each not in times
    ]
    if not (tags and times and values) or any(
        meaning and meaning.column in _CURVE and meaning.rank == PLAIN for meaning in meanings
    ):
        return None
    if {"start", "end"} <= {word for name in table.names for word in words(name)}:
        return None  # a log, whose messages may speak of the wind
    roles = {"tag": tags[0], "time": times[0], "value": max(values, key=lambda each: sample.text(each).nunique())}
    for position in (each for each in positions if each not in roles.values()):
        name, meaning = fold(table.names[position]), meanings[position]
        if name in ("unit", "units", "uom", "quality"):
            roles[name.replace("uom", "unit").removesuffix("s")] = position
        elif meaning and meaning.column == "turbine_id":
            roles["turbine"] = position
    rows = pd.DataFrame(
        dict(zip(roles, (as_text(cells).astype(object) for cells in table.load(list(roles.values()))), strict=True))
    )
    wide = _by_tag(rows, table.source, day_first)
    names = [table.names[roles[level]] if level == "time" else "turbine_id" for level in wide.index.names[:-1]]
    columns = [*map(wide.index.get_level_values, wide.index.names[:-1]), *(wide[tag] for tag in wide)]
    return Table(
        table.source,
        [*names, *wide.columns],
        lambda wanted: [pa.chunked_array([pa.array(columns[i].fillna(""), pa.string())]) for i in wanted],
        preamble=table.preamble,
        notes=[*table.notes, f"Its rows of tag, time and value are read as {wide.shape[1]} columns."],
    )


def _holds_tags(text: pd.Series) -> bool:
    tags = text.unique()
    if len(tags) > len(text) / 2:
        return False
    return any((meaning := understand(tag)) and meaning.column in (*_CURVE, "energy") for tag in tags[:500])


def _by_tag(rows: pd.DataFrame, source: str, day_first: bool | None) -> pd.DataFrame:
    if "quality" in rows:
        rows["value"] = rows["value"].mask(rows["quality"].str.match("bad|invalid", case=False), "")
    if "unit" in rows:
        rows["tag"] += (" (" + rows["unit"].groupby(rows["tag"]).transform("max") + ")").replace(" ()", "")
    if rows["time"].nunique() > 1.5 * rows.groupby("tag")["time"].nunique().max():  # each tag has its own clock
        rows["time"] = _on_one_clock(rows, source, day_first)
        rows = rows.drop_duplicates([name for name in ("turbine", "tag", "time") if name in rows])
    keys = [name for name in ("time", "turbine") if name in rows]
    rows["repeat"] = rows.groupby([*keys, "tag"]).cumcount()  # as of autumn's hour
    index = pd.MultiIndex.from_frame(rows[[*keys, "repeat"]].drop_duplicates())
    return rows.pivot(index=[*keys, "repeat"], columns="tag", values="value").reindex(index)


def _on_one_clock(rows: pd.DataFrame, source: str, day_first: bool | None) -> pd.Series:
    reader = TimeReader(day_first=day_first)
    time = reader.read(pa.chunked_array([pa.array(rows["time"], pa.string())]), source)
    step = sampling_step(time[rows["tag"] == rows["tag"].mode()[0]])
    if step is None:
        raise AnnpcError(f"{source}: its tags share no times. Export them at fixed steps, as means of 10 minutes.")
    whole = step.round("min") or step.round("s") or step
    has_zone = not any("no zone" in note for note in reader.notes)
    return time.dt.round(whole).dt.strftime("%Y-%m-%d %H:%M:%S" + "Z" * has_zone).astype(object)
