"""From one table of cells to canonical signals."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from annpc.errors import AnnpcError, quoted
from annpc.output import FORMULA_STARTS
from annpc.physics.angles import signed_angle
from annpc.scada import units
from annpc.scada.formats.encoding import UnusableFile
from annpc.scada.formats.numbers import as_text, decimal_mark, is_text, read_numbers
from annpc.scada.formats.table import Table
from annpc.scada.formats.timestamps import TimeReader, join_date_and_clock, parse_zone, sampling_step
from annpc.scada.options import FileOptions
from annpc.scada.recognition import Choice, Choices, choose_columns, find_column
from annpc.schema import BEARINGS, MAST_SPEED, ROTOR_EQUIVALENT, SIGNALS, FloatArray

#: Prefix of the columns that hold the wind profile until shear is derived; the height follows.
AT_HEIGHT = "wind_speed@"
_NOT_DATA = r"# |(?:totals?|sum|summe|gesamt|average|mean|min|max|minimum|maximum|合计):?$"
_DATE_LIKE = r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}([ T].*)?"


@dataclass
class Signals:
    """One table in canonical names and units, with what was decided on the way."""

    source: str
    data: pd.DataFrame
    header: list[str]
    columns: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    day_first: bool | None = None
    notes: list[str] = field(default_factory=list)
    files: int = 1
    unused: list[str] = field(default_factory=list)


class SignalReader:
    """Reads one table. `remembered` holds a checkpoint's choices, which apply where they fit."""

    def __init__(self, table: Table, options: FileOptions, remembered: FileOptions, ratings: Mapping[str, Any]) -> None:
        self.table, self.options, self.remembered, self.ratings = table, options, remembered, ratings
        if {"flag", "wind_speed"} <= set(table.names):  # a table that annpc wrote is converted already
            self.remembered = FileOptions()
        self.result = Signals(table.source, pd.DataFrame(), table.names)

    def read(self) -> Signals:
        table, result = self.table, self.result
        choices = choose_columns(table, self.options, self.remembered.columns, self.ratings.get("hub_height"))
        if not (choices.signals.keys() & SIGNALS.keys() or choices.profile or self._kept()):
            raise UnusableFile(missing_column(table.source, "wind_speed", table.names))
        self._load(choices)
        data: dict[str, Any] = {}
        for column, choice in choices.signals.items():
            if column in SIGNALS and (values := self._signal(column, choice)) is not None:
                data[column] = values
        for height, parts in choices.profile.items():
            speeds = [units.convert("wind_speed", self._numbers(part.position)[0], part.unit) for part in parts]
            data[f"{AT_HEIGHT}{height:g}"] = np.hypot(*speeds) if len(speeds) > 1 else speeds[0]
        for name, position in self._kept().items():
            data[name] = self._numbers(position)[0]
        result.data = pd.DataFrame(data, index=pd.RangeIndex(len(self.cells[0])))
        self._add_turbine_id(choices)
        self._add_time(choices)
        used = {*result.columns.values(), *(table.names[position] for position in self.cells if position)}
        result.unused = [name for name in table.names if name and name not in used]
        result.notes = list(dict.fromkeys(table.notes + result.notes))
        return result

    def _kept(self) -> dict[str, int]:
        ours = [name for name in (MAST_SPEED, ROTOR_EQUIVALENT) if name in self.table.names]
        found = {name: find_column(self.table, name) for name in (*self.options.keep, *ours) if name not in SIGNALS}
        return {name: position for name, position in found.items() if position is not None}

    def _load(self, choices: Choices) -> None:
        numeric = {choice.position for column, choice in choices.signals.items() if column in SIGNALS}
        numeric |= {part.position for parts in choices.profile.values() for part in parts}
        numeric |= set(self._kept().values())
        positions = sorted({0, *numeric, *(choice.position for choice in choices.signals.values())})
        columns = self.table.load(positions)
        if all(map(is_text, columns)) and len(self.table.names) > 1:
            filler = _filler_rows(columns, [self.table.names[position] for position in positions])
            columns = [cells.filter(~filler) for cells in columns] if filler.any() else columns
        self.cells = dict(zip(positions, columns, strict=True))
        self.decimal = self.options.decimal or decimal_mark(self.cells[p] for p in numeric) or self.remembered.decimal

    def _numbers(self, position: int) -> tuple[FloatArray, str | None]:
        name = quoted([self.table.names[position]])
        numbers = read_numbers(self.cells[position], self.decimal, f"{self.table.source}, column {name}")
        if numbers.unreadable:
            self.result.notes.append(
                f"{name}: {numbers.unreadable:,} unreadable cells count as missing, such as {numbers.example}."
            )
        return numbers.values, units.parse_unit(numbers.suffix)

    def _signal(self, column: str, choice: Choice) -> FloatArray | None:
        name = self.table.names[choice.position]
        raw, cell_unit = self._numbers(choice.position)
        unit, basis = self._unit(column, name, raw, choice.unit or cell_unit)
        values = _wrapped(column, units.convert(column, raw, unit))
        possible = np.isfinite(values) & ~SIGNALS[column].impossible(values)
        if column not in ("power", "wind_speed") and possible.sum() <= np.isfinite(values).sum() / 2:
            why = "empty" if np.isnan(values).all() else f"mostly outside the range of {column}"
            self.result.notes.append(f"{quoted([name])} is {why}, and is left out.")
            return None
        self.result.columns[column] = name
        if unit and unit != (SIGNALS[column].unit or "fraction") and unit != "°":
            self.result.units[column] = unit
            target = SIGNALS[column].unit or "a fraction"
            if column == "power" and unit in (units.PERCENT, units.PER_UNIT):
                rated = self.ratings.get("rated_power", 100)
                values, target = values * (rated / 100), "kW" if rated != 100 else "% of rated"
                unit = f"{unit} of rated"
            done = f"stays in {target}" if unit == target else f"is converted from {unit} to {target}"
            self.result.notes.append(f"{column} {done}, going by {basis}.")
        return values

    def _unit(self, column: str, name: str, values: FloatArray, stated: str | None) -> tuple[str | None, str]:
        if column in self.options.units:
            return self.options.units[column], "the settings"
        by_range = units.unit_from_range(column, values)
        remembered = self.remembered.columns.get(column) == name
        if column == "power":
            may_be_mw = name != column and not remembered
            by_range = units.power_unit_from_range(values, self.ratings.get("rated_power"), may_be_mw)
        if stated and stated != "°" and units.fits(column, stated):
            return stated, "its header"
        if remembered and not by_range:
            return self.remembered.units.get(column), "the training data"
        if column == "wind_speed_std":
            return self.result.units.get("wind_speed"), "the wind speed"
        return by_range, f"its range (--set read.units.{column}=UNIT overrules that)"

    def _add_turbine_id(self, choices: Choices) -> None:
        if choice := choices.signals.get("turbine_id"):
            names = turbine_names(self.cells[choice.position])
            if not (choice.guessed and names.nunique() > len(names) / 2):
                self.result.data["turbine_id"] = names.mask(names == "")
                self.result.columns["turbine_id"] = self.table.names[choice.position]
        elif name := self.table.stated("turbine"):
            self.result.data["turbine_id"] = name

    def _add_time(self, choices: Choices) -> None:
        found: dict[str, Choice] = {
            column: choices.signals[column] for column in ("date", "time") if column in choices.signals
        }
        if not found and "time" not in self.options.columns and self._holds_dates(0):
            found = {"time": Choice(0)}
        if len(found) == 2 and self._holds_dates(found["time"].position):
            del found["date"]
        if not found:
            return
        cells = [self.cells[choice.position] for choice in found.values()]
        names = {column: self.table.names[choice.position] for column, choice in found.items()}
        zone = self.options.time_zone or self._stated_zone(found) or self.remembered.time_zone
        reader = TimeReader(zone, self.options.day_first, self.remembered.day_first)
        where = f"{self.table.source}, column {quoted(names.values())}"
        data = self.result.data
        time = reader.read(join_date_and_clock(*cells) if cells[1:] else cells[0], where, data.get("turbine_id"))
        if time.notna().mean() < 0.5:
            example = as_text(cells[-1])[time.isna().to_numpy()][:1]
            if example.str.fullmatch(r"[\d.:]*").all() and not self.options.columns.keys() & found.keys():
                self.result.notes.append(f"{quoted(names.values())} holds no dates, so the data has no time.")
                return
            raise AnnpcError(
                f"{where}: {quoted(example)} is not a date that I can read. Write it as 2024-01-31 13:50, "
                "or go on without time with --column time=none."
            )
        stated_end = re.search(r"indicate the end of", self.table.preamble) or re.search(
            r"(?i)(^|[\W_])end($|[\W_])", names.get("time", "")
        )
        stamp = self.options.stamp or ("end" if stated_end else self.remembered.stamp)
        if stamp == "end" and (step := sampling_step(time)):
            time -= step
            reader.notes.append("Times mark the end of each period, and are moved to its start.")
        data["time"] = time
        self.result.columns |= {column: name for column, name in names.items() if name}
        self.result.day_first = reader.day_first
        self.result.notes += reader.notes

    def _holds_dates(self, position: int) -> bool:
        text = as_text(self.cells[position][:50])
        dated = text.str.fullmatch(_DATE_LIKE) & ~text.str.match("1899|1900|1970")  # a clock's dummy date
        return bool(dated.sum() > len(text) / 2)

    def _stated_zone(self, found: Mapping[str, Choice]) -> str | None:
        for zone in filter(None, [*(choice.zone for choice in found.values()), self.table.stated("time ?zone")]):
            with suppress(AnnpcError):
                parse_zone(zone)
                return str(zone)
            self.result.notes.append(f"The file's time zone, {quoted([zone])}, is not one that I know.")
        return None


def turbine_names(cells: pa.ChunkedArray) -> pd.Series:
    """Read names, without the apostrophe that keeps a name such as -T1 from being a formula in our CSV."""
    names = as_text(cells).astype(str)
    escaped = names.str.startswith(tuple(f"'{start}" for start in FORMULA_STARTS))
    return names.mask(escaped, names.str[1:]) if escaped.any() else names


def missing_column(source: str, column: str, header: list[str]) -> str:
    return (
        f"{source}: no column is recognised as {column}. The columns are {quoted(header)}. "
        f'Name it with --column {column}="NAME".'
    )


def _filler_rows(columns: list[pa.ChunkedArray], names: list[str]) -> np.ndarray:
    """Mark rows that are empty, a comment or a total, or that repeat the header."""
    texts = [as_text(cells) for cells in columns]
    empty = np.logical_and.reduce([(text == "").to_numpy(bool) for text in texts])
    comment = texts[0].str.match(_NOT_DATA, case=False).to_numpy(bool)
    return empty | comment | ((texts[-1] == names[-1]) & (texts[0] == names[0])).to_numpy(bool)


def _wrapped(column: str, values: FloatArray) -> FloatArray:
    """Bring angles onto their circle. Absurd ones stay as they are, to be flagged."""
    if column in BEARINGS:
        turns = 3 if column == "nacelle_position" else 1  # a nacelle may count its cable twist
        return np.where(((values < 0) | (values > 360)) & (np.abs(values - 180) <= 360 * turns), values % 360, values)
    if column == "yaw_error":
        return np.where((values > 180) & (values <= 360), signed_angle(values), values)
    return values
