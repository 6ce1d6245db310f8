"""Reads one table of raw cells as signals under their canonical names and in their canonical units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from annpc.errors import quoted, warn
from annpc.physics.angles import signed_angle
from annpc.scada import units
from annpc.scada.columns.chooser import CURVE_COLUMNS, Choice, find_column
from annpc.scada.columns.energy import power_from_energy
from annpc.scada.columns.kept_units import KeptUnits
from annpc.scada.columns.power_scale import PowerEvidence, Verdict
from annpc.scada.columns.recognition import choose_columns
from annpc.scada.columns.row_times import read_row_times
from annpc.scada.columns.sample import Sample
from annpc.scada.columns.text_columns import find_turbine_column, states, turbine_names
from annpc.scada.columns.unit_choice import Column, UnitChoice, choose_unit
from annpc.scada.doubts import Doubt, Question
from annpc.scada.formats.encoding import UnusableFile
from annpc.scada.formats.numbers import as_text, decimal_mark, is_text, read_numbers
from annpc.scada.formats.table import UNNAMED, Table
from annpc.scada.options import FileOptions
from annpc.scada.provenance import Provenance
from annpc.scada.time.sampling import sampling_step
from annpc.schema import (
    AT_HEIGHT,
    BEARINGS,
    MAST_SPEED,
    ROTOR_EQUIVALENT,
    SIGNALS,
    TEN_MINUTES,
    WEATHER,
    BoolArray,
    FloatArray,
)

__all__ = ["SignalReader", "Signals", "missing_column", "turbine_names"]

#: Unreadable cells for each number. A wind speed or power with more is a column of text.
MAX_UNREADABLE_PER_NUMBER = 9
#: Turns to either side of south within which a nacelle position is wrapped, as it may count the cable's twist.
MAX_NACELLE_TURNS = 3

#: The first cell of a comment, or of a row of totals.
_COMMENT_OR_TOTAL = r"# |(?:totals?|sum|summe|gesamt|average|mean|min|max|minimum|maximum|合计):?$"


@dataclass
class Signals:
    """One table in canonical names and units, with what was decided in reading it."""

    source: str
    data: pd.DataFrame
    header: list[str]
    columns: dict[str, str] = field(default_factory=dict)  # from canonical name to header
    units: dict[str, str] = field(default_factory=dict)  # the table's own, where they are not the canonical ones
    day_first: bool | None = None
    notes: list[str] = field(default_factory=list)
    files: int = 1
    unused: list[str] = field(default_factory=list)
    sheet: str | None = None
    earlier: Provenance | None = None  # if annpc has read the table before, what is left of that record
    changed_by_owner: set[str] = field(default_factory=set)  # the signals that were given another unit since then
    doubts: list[Doubt] = field(default_factory=list)


class SignalReader:
    """Reads one table.

    `remembered` holds a checkpoint's choices, which apply where they fit. `earlier` is given for a table that annpc has
    read before. `warn_of_guesses` turns each unit that is guessed from the values into a warning as well as a note.
    `is_farm` allows a power of any size.
    """

    def __init__(
        self,
        table: Table,
        options: FileOptions,
        remembered: FileOptions,
        ratings: Mapping[str, Any],
        *,
        earlier: Provenance | None = None,
        warn_of_guesses: bool = False,
        is_farm: bool = False,
    ) -> None:
        self.table = table
        self.options = options
        self.ratings = ratings
        self.earlier = earlier
        self.warn_of_guesses = warn_of_guesses
        self.is_farm = is_farm
        is_converted = earlier is not None or {"flag", "wind_speed"} <= set(table.names)
        self.remembered = FileOptions() if is_converted else remembered
        self.sample = Sample(table, options.decimal)
        self.result = Signals(table.source, pd.DataFrame(), header=table.names, sheet=table.sheet, earlier=earlier)

    def read(self) -> Signals:
        table = self.table
        result = self.result
        self.choices = choose_columns(
            self.sample, self.options, self.remembered.columns, self.ratings.get("hub_height")
        )
        has_signal = any(column in SIGNALS for column in self.choices.signals)
        if not (has_signal or self.choices.profile or self._extra_columns):
            raise self.missing("wind_speed")
        self._load_chosen_columns()
        result.data = self._numeric_columns()
        self._add_turbine_id()
        self._add_time()
        self._add_state()
        self._add_turbine_id_by_values()
        if result.units.get("power") in units.ENERGY_UNITS:
            result.data["power"], method = power_from_energy(result.data)
            result.notes.append(f"power is worked out from {method}, in {result.units['power']}.")
        self._refuse_impossible_power()

        used = set(result.columns.values())
        used.update(table.names[position] for position in self.cells if position > 0)
        result.unused = [name for name in table.names if name and name not in used]
        result.notes = list(dict.fromkeys(table.notes + self.choices.notes + result.notes))
        return result

    def missing(self, column: str) -> UnusableFile:
        """Return the error for a signal that is not found, which offers the columns of numbers."""
        names = self.table.names
        numeric = [position for position in self.sample.load_all() if np.isfinite(self.sample.numbers(position)).any()]
        samples = {names[position]: self.sample.examples(position) for position in numeric if names[position]}
        doubt = Doubt(f"read.columns.{column}", "", list(samples), f"No column is recognised as {column}.")
        return UnusableFile(missing_column(self.table.source, column, names), doubt if samples else None, samples)

    @cached_property
    def _extra_columns(self) -> dict[str, int]:
        """The positions of the columns that are copied unconverted: those to `keep`, and those that annpc derives."""
        derived = [name for name in (MAST_SPEED, ROTOR_EQUIVALENT, *WEATHER) if name in self.table.names]
        positions = {}
        for name in (*self.options.keep, *derived):
            position = None if name in SIGNALS else find_column(self.table, name)
            if position is not None:
                positions[name] = position
        return positions

    def _load_chosen_columns(self) -> None:
        """Load all rows of the chosen columns, and of the first column, which shows comments and totals."""
        numeric = {choice.position for column, choice in self.choices.signals.items() if column in SIGNALS}
        for components in self.choices.profile.values():
            numeric.update(component.position for component in components)
        numeric.update(self._extra_columns.values())
        chosen = [choice.position for choice in self.choices.signals.values()]
        positions = sorted({0, *numeric, *chosen})

        columns = self.table.load(positions)
        if all(map(is_text, columns)) and len(self.table.names) > 1:
            skipped = _rows_without_data(columns, [self.table.names[position] for position in positions])
            if skipped.any():
                columns = [cells.filter(~skipped) for cells in columns]
        self.cells = dict(zip(positions, columns, strict=True))
        numeric_cells = [self.cells[position] for position in numeric]
        self.decimal = self.options.decimal or decimal_mark(numeric_cells) or self.remembered.decimal

    def _numeric_columns(self) -> pd.DataFrame:
        """Return the signals, the wind speed at each height of the profile, and the extra columns."""
        data = {}
        for column, choice in self.choices.signals.items():
            values = self._signal(column, choice) if column in SIGNALS else None
            if values is not None:
                data[column] = values
        for height, components in self.choices.profile.items():
            speeds = []
            for component in components:
                values, _ = self._numbers(component.position)
                speeds.append(units.convert("wind_speed", values, component.unit))
            data[f"{AT_HEIGHT}{height:g}"] = np.hypot(*speeds) if len(speeds) > 1 else speeds[0]
        for name, position in self._extra_columns.items():
            data[name], _ = self._numbers(position)
        return pd.DataFrame(data, index=pd.RangeIndex(len(self.cells[0])))

    def _numbers(self, position: int, required: bool = False) -> tuple[FloatArray, str | None]:
        """Return a column's numbers, and the unit that follows them in the cells. A `required` one must not be text."""
        name = quoted([self.table.names[position]])
        numbers = read_numbers(self.cells[position], self.decimal, f"{self.table.source}, column {name}")
        if required and numbers.unreadable > MAX_UNREADABLE_PER_NUMBER * np.isfinite(numbers.values).sum():
            raise UnusableFile(
                f"{self.table.source}: {name} holds text, such as {numbers.example}, in place of numbers. "
                "Check that the header fits the rows, or name another column with --column."
            )
        if numbers.unreadable:
            self.result.notes.append(
                f"{name}: {numbers.unreadable:,} unreadable cells count as missing, such as {numbers.example}."
            )
        return numbers.values, units.parse_unit(numbers.suffix)

    def _signal(self, signal: str, choice: Choice) -> FloatArray | None:
        """Return a signal in its canonical unit, or None for an optional one that is mostly impossible."""
        header = self.table.names[choice.position]
        raw, cell_unit = self._numbers(choice.position, required=signal in CURVE_COLUMNS)
        unit = self._unit(Column(signal, header, raw, stated_unit=choice.unit or cell_unit))
        values = _wrap_angles(signal, units.convert(signal, raw, unit.unit))
        possible = np.isfinite(values) & ~SIGNALS[signal].impossible(values)
        if signal not in CURVE_COLUMNS and possible.sum() <= np.isfinite(values).sum() / 2:
            if np.isnan(values).all():
                fault = "empty"
            else:
                fault = f"mostly outside the range of {signal}, at {np.nanmedian(raw):g}"
            self.result.notes.append(f"{quoted([header])} is {fault}, and is left out.")
            return None
        self.result.columns[signal] = header
        self._record_unit(signal, unit)
        if _is_share_of_rated(signal, unit.unit):
            return values * (self.ratings.get("rated_power", 100) / 100)
        return values

    def _unit(self, column: Column) -> UnitChoice:
        signal = column.signal
        stated = self.options.units.get(signal)
        kept = self._kept_units if column.header == signal else None
        if kept and (stated or signal not in ("wind_speed_std", "power_setpoint")):
            return kept.choose(column, stated, self.result.notes)
        if kept and signal == "power_setpoint" and not kept.has_unit_of_power(column):
            return UnitChoice(None)
        rated_power = self.ratings.get("rated_power")
        source = self.table.source
        return choose_unit(
            column, source, self.options, self.remembered, rated_power, self.result.units, self._weigh_power
        )

    def _weigh_power(self, by_range: str) -> Verdict:
        chosen = self.choices.signals
        time = self.sample.times(chosen["time"].position) if "time" in chosen else None
        step = None if time is None else sampling_step(time)

        def converted(signal: str) -> FloatArray:
            unit = self.options.units.get(signal) or (chosen[signal].unit if signal in chosen else None)
            return units.convert(signal, self._sampled(signal), unit)

        evidence = PowerEvidence(
            sample=self.sample,
            header=self.table.names[chosen["power"].position],
            power=self._sampled("power"),
            wind_speed=converted("wind_speed"),
            rotor_speed=converted("rotor_speed"),
            step=step or pd.Timedelta(TEN_MINUTES),
            rated_power=self.ratings.get("rated_power"),
        )
        return evidence.weigh(by_range)

    @cached_property
    def _kept_units(self) -> KeptUnits | None:
        if self.earlier is None:
            return None
        return KeptUnits(
            source=self.table.source,
            record=self.earlier,
            rated_power=self.ratings.get("rated_power"),
            sampled_wind_speed=self._sampled("wind_speed"),
            sampled_power=self._sampled("power"),
        )

    def _sampled(self, signal: str) -> FloatArray:
        choice = self.choices.signals.get(signal)
        return self.sample.numbers(choice.position) if choice else np.full(len(self.sample.cells(0)), np.nan)

    def _record_unit(self, signal: str, choice: UnitChoice) -> None:
        """Keep a unit that is not the canonical one, and tell the user of the conversion."""
        unit = choice.unit
        if choice.doubt:
            self.result.doubts.append(choice.doubt)
        if not unit or unit in (units.canonical_unit(signal), "°"):
            return
        self.result.units[signal] = unit
        if choice.changed_by_owner:
            self.result.changed_by_owner.add(signal)
        if unit in units.ENERGY_UNITS:  # its note follows when the power is worked out
            return
        target = SIGNALS[signal].unit or "a fraction"
        if choice.guessed and not choice.doubt and (self.warn_of_guesses or choice.changed_by_owner):
            warn(
                f"{self.table.source}: {signal} is taken as {unit} and converted to {target}, going by its range. "
                f'Name its unit with --set read.units.{signal}=UNIT, or units={{"{signal}": UNIT}} in read_scada.'
            )
        if _is_share_of_rated(signal, unit):
            unit = f"{unit} of rated"
            target = "% of rated" if self.ratings.get("rated_power", 100) == 100 else "kW"
        action = f"stays in {target}" if unit == target else f"is converted from {unit} to {target}"
        self.result.notes.append(f"{signal} {action}, going by {choice.basis}.")

    def _add_turbine_id(self) -> None:
        choice = self.choices.signals.get("turbine_id")
        if choice is None:
            stated = self.table.preamble_value("turbine")
            if stated:
                self.result.data["turbine_id"] = stated
            return
        names = turbine_names(self.cells[choice.position])
        is_row_label = choice.guessed and names.nunique() > len(names) / 2
        if not is_row_label:
            self.result.data["turbine_id"] = names.mask(names == "")
            self.result.columns["turbine_id"] = self.table.names[choice.position]

    def _add_time(self) -> None:
        result = self.result
        turbines = result.data.get("turbine_id")
        times = read_row_times(self.sample, self.choices.signals, self.cells, self.options, self.remembered, turbines)
        if times.time is not None:
            result.data["time"] = times.time
        result.columns |= times.columns
        result.day_first = times.day_first
        result.notes += times.notes

    def _add_state(self) -> None:
        choice = self.choices.signals.get("state")
        if choice:
            self.result.data["state"] = states(self.cells[choice.position])
            self.result.columns["state"] = self.table.names[choice.position]

    def _add_turbine_id_by_values(self) -> None:
        data = self.result.data
        if "turbine_id" in data or "turbine_id" in self.options.columns or "time" not in data:
            return
        taken = {choice.position for choice in self.choices.signals.values()}
        found = find_turbine_column(self.sample, data["time"], taken)
        if found is None:
            return
        header, names = found
        data["turbine_id"] = names
        self.result.columns["turbine_id"] = header
        self.result.notes.append(
            f"turbine_id is {quoted([header])}, going by its values: it tells rows of the same time apart."
        )

    def _refuse_impossible_power(self) -> None:
        """A header's unit can be wrong too. A unit or rating from the user, or an earlier reading, is trusted."""
        data = self.result.data
        if self.is_farm or "power" not in data or "power" in self.options.units or "rated_power" in self.ratings:
            return
        header = self.result.columns["power"]
        if self.earlier is not None and header == "power":
            return
        top = data["power"].quantile(units.POWER.peak_quantile)
        if top > units.MAX_TURBINE_KW:
            problem = f"{quoted([header])} would make this a turbine of {top / 1000:,.0f} MW."
            raise Question(
                f"{self.table.source}: {problem} If it is in W, or in Wh a period, say so with "
                "--set read.units.power=W or Wh. For a whole farm, give its --rated-power.",
                Doubt("read.units.power", "W", ("Wh", "kW"), problem),
            )


def missing_column(source: str, column: str, header: list[str]) -> str:
    """Return the message for a table in which a required signal is not found."""
    no_header = "it has no header, and " if header[:1] == [f"{UNNAMED}1"] else ""
    return (
        f"{source}: {no_header}no column is recognised as {column}. The columns are {quoted(header)}. "
        f'Name it with --column {column}="NAME".'
    )


def _is_share_of_rated(signal: str, unit: str | None) -> bool:
    return signal in ("power", "power_setpoint") and unit in (units.PERCENT, units.PER_UNIT)


def _rows_without_data(columns: list[pa.ChunkedArray], headers: list[str]) -> BoolArray:
    """Mark rows that are empty, a comment or a total, or that repeat the header."""
    texts = [as_text(cells) for cells in columns]
    is_empty = np.logical_and.reduce([(text == "").to_numpy(bool) for text in texts])
    is_comment = texts[0].str.match(_COMMENT_OR_TOTAL, case=False).to_numpy(bool)
    is_header = ((texts[0] == headers[0]) & (texts[-1] == headers[-1])).to_numpy(bool)
    return is_empty | is_comment | is_header


def _wrap_angles(signal: str, values: FloatArray) -> FloatArray:
    """Bring bearings into 0 to 360°, and yaw errors into ±180°. Absurd angles stay as they are, to be flagged."""
    if signal in BEARINGS:
        turns = MAX_NACELLE_TURNS if signal == "nacelle_position" else 1
        off_circle = (values < 0) | (values > 360)
        plausible = np.abs(values - 180) <= 360 * turns
        return np.where(off_circle & plausible, values % 360, values)
    if signal == "yaw_error":
        return np.where((values > 180) & (values <= 360), signed_angle(values), values)
    return values
