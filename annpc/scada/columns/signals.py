"""From one table of cells to canonical signals."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from annpc.errors import AnnpcError, quoted
from annpc.output.text import FORMULA_STARTS
from annpc.physics.angles import signed_angle
from annpc.scada import units
from annpc.scada.columns.chooser import Choice, Choices, find_column
from annpc.scada.columns.clock import read_clock
from annpc.scada.columns.energy import as_power
from annpc.scada.columns.recognition import choose_columns
from annpc.scada.columns.sample import Sample
from annpc.scada.formats.encoding import UnusableFile
from annpc.scada.formats.numbers import MISSING_TEXT, as_text, decimal_mark, is_text, read_numbers
from annpc.scada.formats.table import UNNAMED, Table
from annpc.scada.options import FileOptions
from annpc.schema import AT_HEIGHT, BEARINGS, MAST_SPEED, ROTOR_EQUIVALENT, SIGNALS, WEATHER, FloatArray

_POWERS, _SHARES = ("power", "power_setpoint"), ("turbulence_intensity", "humidity")
_LARGEST_TURBINE = 30_000  # kW
_NOT_DATA = r"# |(?:totals?|sum|summe|gesamt|average|mean|min|max|minimum|maximum|合计):?$"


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
    sheet: str | None = None


class SignalReader:
    """Reads one table. `remembered` holds a checkpoint's choices, which apply where they fit."""

    def __init__(self, table: Table, options: FileOptions, remembered: FileOptions, ratings: Mapping[str, Any]) -> None:
        self.table, self.options, self.remembered, self.ratings = table, options, remembered, ratings
        if {"flag", "wind_speed"} <= set(table.names):  # a table that annpc wrote is converted already
            self.remembered = FileOptions()
        self.result = Signals(table.source, pd.DataFrame(), table.names, sheet=table.sheet)

    def read(self) -> Signals:
        table, result = self.table, self.result
        self.sample = Sample(table, self.options.decimal)
        choices = choose_columns(self.sample, self.options, self.remembered.columns, self.ratings.get("hub_height"))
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
        self._add_state(choices)
        self._find_turbines(choices)
        if result.units.get("power") in units.ENERGY_UNITS:
            result.data["power"], how = as_power(result.data)
            result.notes.append(f"power is worked out from {how}, in {result.units['power']}.")
        self._check_power()
        used = {*result.columns.values(), *(table.names[position] for position in self.cells if position)}
        result.unused = [name for name in table.names if name and name not in used]
        result.notes = list(dict.fromkeys(table.notes + choices.notes + result.notes))
        return result

    def _kept(self) -> dict[str, int]:
        ours = [name for name in (MAST_SPEED, ROTOR_EQUIVALENT, *WEATHER) if name in self.table.names]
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

    def _numbers(self, position: int, essential: bool = False) -> tuple[FloatArray, str | None]:
        name = quoted([self.table.names[position]])
        numbers = read_numbers(self.cells[position], self.decimal, f"{self.table.source}, column {name}")
        if essential and numbers.unreadable > 9 * np.isfinite(numbers.values).sum():
            raise UnusableFile(
                f"{self.table.source}: {name} holds text, such as {numbers.example}, in place of numbers. "
                "Check that the header fits the rows, or name another column with --column."
            )
        if numbers.unreadable:
            self.result.notes.append(
                f"{name}: {numbers.unreadable:,} unreadable cells count as missing, such as {numbers.example}."
            )
        return numbers.values, units.parse_unit(numbers.suffix)

    def _signal(self, column: str, choice: Choice) -> FloatArray | None:
        name = self.table.names[choice.position]
        raw, cell_unit = self._numbers(choice.position, essential=column in ("power", "wind_speed"))
        unit, basis = self._unit(column, name, raw, choice.unit or cell_unit)
        values = _wrapped(column, units.convert(column, raw, unit))
        possible = np.isfinite(values) & ~SIGNALS[column].impossible(values)
        if column not in ("power", "wind_speed") and possible.sum() <= np.isfinite(values).sum() / 2:
            why = (
                "empty" if np.isnan(values).all() else f"mostly outside the range of {column}, at {np.nanmedian(raw):g}"
            )
            self.result.notes.append(f"{quoted([name])} is {why}, and is left out.")
            return None
        self.result.columns[column] = name
        if unit in units.ENERGY_UNITS:
            self.result.units[column] = unit
        elif unit and unit != (SIGNALS[column].unit or "fraction") and unit != "°":
            self.result.units[column] = unit
            target = SIGNALS[column].unit or "a fraction"
            if column in _POWERS and unit in (units.PERCENT, units.PER_UNIT):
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
        if column == "power_setpoint":
            by_range = (
                self.result.units.get("power") if self.result.units.get("power") not in units.ENERGY_UNITS else None
            )
        if column == "power":
            may_be_mw = name != column or "rated_power" in self.ratings
            by_range = units.power_unit_from_range(values, self.ratings.get("rated_power"), may_be_mw)
        if (
            stated == units.PERCENT
            and column in _SHARES
            and np.isfinite(values).sum() > 9
            and np.nanquantile(values, 0.9) <= 1
        ):
            return "fraction", "its range"  # a spreadsheet's percentages, saved as plain numbers
        if stated and stated != "°" and units.fits(column, stated):
            return stated, "its header"
        if remembered and not by_range:
            return self.remembered.units.get(column), "the training data"
        if column == "wind_speed" and (finite := values[np.isfinite(values)]).size > 288 and np.median(finite) > 20:
            raise AnnpcError(
                f"{self.table.source}: {quoted([name])} has a median of {np.median(finite):.0f}, too much for m/s. "
                "Name its unit with --set read.units.wind_speed=km/h, knots, mph or m/s."
            )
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

    def _add_state(self, choices: Choices) -> None:
        if choice := choices.signals.get("state"):
            states = turbine_names(self.cells[choice.position]).str.replace(r"^(-?\d+)[.,]0+$", r"\1", regex=True)
            self.result.data["state"] = states.mask(states.str.lower().isin(MISSING_TEXT))
            self.result.columns["state"] = self.table.names[choice.position]

    def _find_turbines(self, choices: Choices) -> None:
        """Where most times stand more than once, look for the column that tells those rows apart."""
        data, taken = self.result.data, {choice.position for choice in choices.signals.values()}
        if (
            "turbine_id" in {*data, *self.options.columns}
            or "time" not in data
            or data["time"].duplicated().mean() < 0.3
        ):
            return
        for position in (each for each in self.sample.everything() if each not in taken):
            numbers, count = self.sample.numbers(position), self.sample.text(position).nunique()
            if not 1 < count <= len(numbers) / 10 or (numbers % 1 > 0).any():
                continue
            names = turbine_names(self.table.load([position])[0])
            if len(names) == len(data) and data[["time"]].assign(name=names).duplicated().mean() < 0.01:
                data["turbine_id"], self.result.columns["turbine_id"] = names, self.table.names[position]
                self.result.notes.append(
                    f"turbine_id is {quoted([self.table.names[position]])}, going by its values: "
                    "it tells rows of the same time apart."
                )
                return

    def _check_power(self) -> None:
        """A header's unit can be wrong too. What the user gives is taken on trust."""
        data, source = self.result.data, self.table.source
        if "power" not in data or "power" in self.options.units or "rated_power" in self.ratings:
            return
        name = quoted([self.result.columns["power"]])
        if (top := data["power"].quantile(0.999)) > _LARGEST_TURBINE:
            raise AnnpcError(
                f"{source}: {name} would make this a turbine of {top / 1000:,.0f} MW. If it is in W, or in Wh a "
                "period, say so with --set read.units.power=W or Wh. For a whole farm, give its --rated-power."
            )

    def _add_time(self, choices: Choices) -> None:
        result = self.result
        turbines = result.data.get("turbine_id")
        clock = read_clock(self.sample, choices.signals, self.cells, self.options, self.remembered, turbines)
        if clock.time is not None:
            result.data["time"] = clock.time
        result.columns |= clock.columns
        result.day_first = clock.day_first
        result.notes += clock.notes


def turbine_names(cells: pa.ChunkedArray) -> pd.Series:
    """Read names, without the apostrophe that keeps a name such as -T1 from being a formula in our CSV."""
    names = as_text(cells).astype(str)
    escaped = names.str.startswith(tuple(f"'{start}" for start in FORMULA_STARTS))
    return names.mask(escaped, names.str[1:]) if escaped.any() else names


def missing_column(source: str, column: str, header: list[str]) -> str:
    lacks = "it has no header, and " if header[:1] == [f"{UNNAMED}1"] else ""
    return (
        f"{source}: {lacks}no column is recognised as {column}. The columns are {quoted(header)}. "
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
