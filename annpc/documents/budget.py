"""Reads an owner's budget, a table of the energy planned for each month, against which the report sets production."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, quoted
from annpc.scada.formats.table import Table
from annpc.scada.table_reader import NamedColumns, TableKind
from annpc.schema import FloatArray

#: The year of a month that is given with none, and so holds for every year.
EVERY_YEAR = 0
#: The turbine of a budget with no turbine column, whose energy is that of all turbines together.
ALL_TURBINES = ""

#: A column has the first role whose pattern is found in its header.
_HEADER_PATTERNS = {
    "turbine": r"turbine|wtg",
    "month": r"^\W*(month|date|period|time|monat|mois|mes)(?![a-z])",
    "year": r"^\W*(year|jahr|année|año)\W*$",
    "energy": r"budget|p50|energy|production|target|[kmg]wh",
}
_MWH_PER_UNIT = {"kwh": 1e-3, "mwh": 1.0, "gwh": 1e3}
_MONTH_BY_ABBREVIATION = {name[:3].lower(): number for number, name in enumerate(calendar.month_name) if name}
#: The month cell of a row of totals. It may be empty.
_TOTAL_LABEL = r"(?i)(total|sum|year|annual)?"
_FORMAT_HINT = 'A budget has the columns "month" and "budget [MWh]", with rows such as 2024-01,1250.'


@dataclass(frozen=True)
class Budget:
    """The planned energy of each month, for each turbine or for all together."""

    source: str
    #: By turbine, year and month. The turbine may be `ALL_TURBINES`, and the year `EVERY_YEAR`.
    mwh: dict[tuple[str, int, int], float]

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read the first table in a file."""
        table = _BUDGETS.first_table_in(path, fits=lambda table: _column_positions(table) is not None)
        source = table.source
        rows = _read_rows(table)

        lacking_energy = rows["month"][~(rows["mwh"] >= 0)]  # negative or missing
        if len(lacking_energy):
            raise AnnpcError(f"{source}: {quoted(lacking_energy[:1])} has no energy of zero or more. {_FORMAT_HINT}")

        months = _parse_months(list(rows["year"] + " " + rows["month"]), source)
        keys = [(turbine, year, month) for turbine, (year, month) in zip(rows["turbine"], months, strict=True)]
        repeated = rows["month"][pd.Series(keys).duplicated().to_numpy()]
        if len(repeated):
            raise AnnpcError(
                f"{source}: {quoted(repeated[:1])} stands twice. Give each month once, or add a turbine column."
            )
        return cls(source=source, mwh=dict(zip(keys, rows["mwh"], strict=True)))

    @property
    def by_turbine(self) -> bool:
        """Whether each turbine has its own energy."""
        return any(turbine != ALL_TURBINES for turbine, _, _ in self.mwh)

    def of(self, month: pd.Timestamp, turbines: Sequence[str]) -> float:
        """Return a month's energy [MWh], summed over these turbines, or NaN if the budget lacks that month."""
        budgeted = {turbine for turbine, _, _ in self.mwh}
        is_one_unnamed_turbine = list(turbines) == [""]
        if not self.by_turbine or (is_one_unnamed_turbine and len(budgeted) == 1):
            turbines = list(budgeted)
        lacking = [turbine for turbine in turbines if turbine not in budgeted]
        if lacking:
            raise AnnpcError(f"{self.source} has {quoted(sorted(budgeted))}, but not {quoted(lacking)}. Add its rows.")
        return sum(self._turbine_mwh(turbine, month) for turbine in turbines)

    def _turbine_mwh(self, turbine: str, month: pd.Timestamp) -> float:
        in_every_year = self.mwh.get((turbine, EVERY_YEAR, month.month), np.nan)
        return self.mwh.get((turbine, month.year, month.month), in_every_year)


def _column_role(header: str) -> str | None:
    for role, pattern in _HEADER_PATTERNS.items():
        if re.search(pattern, header, re.IGNORECASE):
            return role
    return None


_BUDGETS = TableKind(is_name=lambda cell: _column_role(cell) is not None, words=("année", "año", "märz"))


def _column_positions(table: Table) -> dict[str, int] | None:
    """Return None if the table is no budget."""
    roles = [_column_role(name) for name in table.names]
    if roles == ["month", None]:  # the only other column must be the energy, whatever its header
        roles[1] = "energy"
    if roles.count("month") != 1 or roles.count("energy") != 1:
        return None
    return {role: position for position, role in enumerate(roles) if role}


def _read_rows(table: Table) -> pd.DataFrame:
    """Return `mwh`, and `month`, `year` and `turbine` as text, without any rows of totals."""
    positions = _column_positions(table)
    if positions is None:
        raise AnnpcError(f"{table.source} has the columns {quoted(table.names)}. {_FORMAT_HINT}")
    columns = NamedColumns(table, positions)
    unit = _energy_unit(table, positions["energy"])
    rows = pd.DataFrame(
        {"month": columns.text("month"), "year": columns.text("year"), "turbine": columns.names("turbine")}
    )
    rows["mwh"] = _read_energies(columns, unit) * _MWH_PER_UNIT[unit]
    return rows[~rows["month"].str.fullmatch(_TOTAL_LABEL)]


def _read_energies(columns: NamedColumns, unit: str) -> FloatArray:
    """A month has more than a few kWh or MWh, so 1.250 could as well have a thousands mark as 1,250 could."""
    error = AnnpcError(f"{columns.table.source}: the energies are not plain numbers. Write 1250.5, with no separator.")
    if unit != "gwh" and columns.text("energy").str.fullmatch(r"([1-9]\d?\.\d{3})?").all():
        raise error
    try:
        return columns.numbers("energy").values
    except AnnpcError:  # its advice is to set read.decimal, which does not apply to a budget
        raise error from None


def _energy_unit(table: Table, column: int) -> str:
    """Return the unit in a column's header or under it, in lower case. The default is MWh."""
    heading = " ".join([table.names[column], *table.subheader_cells(column)])
    unit = re.search("[kmg]wh", heading.lower())
    return unit[0] if unit else "mwh"


@dataclass(frozen=True)
class _DateFields:
    """The words and numbers in a cell that should name a month."""

    #: Numbers of four digits.
    years: list[int]
    #: Numbers of one or two digits, which may be a day, a month or a year.
    short_numbers: list[int]
    #: The month that each word names, or 0 for a word that names none.
    named_months: list[int]
    starts_with_year: bool

    @classmethod
    def parse(cls, text: str) -> Self:
        date = re.sub(r"[ T]\d\d:\d\d.*|\.0$", "", text)  # without a clock time, or the decimal of 1.0
        fields = re.findall(r"\d+|[^\W\d]+", date.lower())
        numbers = [field for field in fields if field.isdigit()]
        words = [field for field in fields if not field.isdigit()]
        return cls(
            years=[int(number) for number in numbers if len(number) == 4],
            short_numbers=[int(number) for number in numbers if len(number) <= 2],
            named_months=[_MONTH_BY_ABBREVIATION.get(word[:3], 0) for word in words],
            starts_with_year=bool(fields) and fields[0].isdigit() and len(fields[0]) >= 4,
        )

    def year_and_month(self, day_first: bool) -> tuple[int, int] | None:
        """Return None unless the fields give exactly one month, and at most one year."""
        years = self.years
        if self.named_months:
            months = self.named_months
            if self.short_numbers and not years:  # Jan-24, as Excel shows it
                years = [2000 + self.short_numbers[-1]]
        elif len(self.short_numbers) == 2 and years:  # a whole date
            month_position = 1 if day_first and not self.starts_with_year else 0
            months = [self.short_numbers[month_position]]
        else:
            months = self.short_numbers
        if len(months) != 1 or not 1 <= months[0] <= 12 or len(years) > 1:
            return None
        return (years[0] if years else EVERY_YEAR), months[0]


def _parse_months(texts: list[str], source: str) -> list[tuple[int, int]]:
    """Return the year and month of each text: 2024-01, 01/2024, Jan 2024, Jan, 1, or a whole date.

    A budget dates a month by its first or last day. So whole dates are day-first if all start with 1 or with over 12.
    """
    dates = [_DateFields.parse(text) for text in texts]
    leading_numbers = [date.short_numbers[0] for date in dates if len(date.short_numbers) == 2]
    day_first = all(number == 1 or number > 12 for number in leading_numbers)
    months = []
    for text, date in zip(texts, dates, strict=True):
        year_and_month = date.year_and_month(day_first)
        if year_and_month is None:
            raise AnnpcError(f"{source}: {quoted([text.strip()])} is not a month. {_FORMAT_HINT}")
        months.append(year_and_month)
    return months
