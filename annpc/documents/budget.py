"""An owner's budget: a short table of months and energies."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, quoted
from annpc.scada.columns.signals import turbine_names
from annpc.scada.formats.numbers import as_text, decimal_mark, read_numbers
from annpc.scada.formats.opening import open_tables
from annpc.scada.formats.sources import contents
from annpc.scada.formats.table import Table

_WORDS = {
    "turbine": r"turbine|wtg",
    "month": r"^\W*(month|date|period|time|monat|mois|mes)(?![a-z])",
    "year": r"^\W*(year|jahr|année|año)\W*$",
    "energy": r"budget|p50|energy|production|target|[kmg]wh",
}
_IN_MWH = {"kwh": 1e-3, "mwh": 1.0, "gwh": 1e3}
_MONTH_NAMES = {name[:3].lower(): number for number, name in enumerate(calendar.month_name) if name}
_SUMS = r"(?i)(total|sum|year|annual)?"
_EXAMPLE = 'A budget has the columns "month" and "budget [MWh]", with rows such as 2024-01,1250.'
EVERY_YEAR, ALL_TURBINES = 0, ""


@dataclass(frozen=True)
class Budget:
    source: str
    mwh: dict[tuple[str, int, int], float]  # by turbine, year and month

    @classmethod
    def read(cls, path: Path) -> Self:
        """A month with no year holds for every year. With no turbine column, the energy is that of all together."""
        name, content = next(contents(path))
        table = open_tables(name, content, lambda cell: _meaning(cell) is not None)[0]
        places = _columns(table)
        cells = dict(zip(places, table.load(list(places.values())), strict=True))
        try:
            energy = read_numbers(cells["energy"], decimal_mark([cells["energy"]]), name).values
        except AnnpcError:
            raise AnnpcError(f"{name}: the energies are not plain numbers. Write 1250.5, with no separator.") from None
        unit = re.search("[kmg]wh", " ".join([table.names[places["energy"]], *table.under(places["energy"])]).lower())
        rows = pd.DataFrame({"month": as_text(cells["month"]), "mwh": energy * _IN_MWH[unit[0] if unit else "mwh"]})
        rows["turbine"] = turbine_names(cells["turbine"]) if "turbine" in cells else ALL_TURBINES
        rows["year"] = as_text(cells["year"]) if "year" in cells else ""
        rows = rows[~rows["month"].str.fullmatch(_SUMS)]
        for month in rows["month"][~(rows["mwh"] >= 0)][:1]:
            raise AnnpcError(f"{name}: {quoted([month])} has no energy of zero or more. {_EXAMPLE}")
        months = _months(list(rows["year"] + " " + rows["month"]), name)
        keys = [(turbine, *month) for turbine, month in zip(rows["turbine"], months, strict=True)]
        for month in rows["month"][pd.Series(keys).duplicated().to_numpy()][:1]:
            raise AnnpcError(f"{name}: {quoted([month])} stands twice. Give each month once, or add a turbine column.")
        return cls(name, dict(zip(keys, rows["mwh"], strict=True)))

    @property
    def by_turbine(self) -> bool:
        return any(turbine != ALL_TURBINES for turbine, _, _ in self.mwh)

    def of(self, month: pd.Timestamp, turbines: Sequence[str]) -> float:
        """Return a month's energy [MWh] for these turbines, or NaN if the budget lacks it."""
        named = {turbine for turbine, _, _ in self.mwh}
        if not self.by_turbine or (list(turbines) == [""] and len(named) == 1):
            turbines = list(named)
        if lacking := [name for name in turbines if name not in named]:
            raise AnnpcError(f"{self.source} has {quoted(sorted(named))}, but not {quoted(lacking)}. Add its rows.")
        usual = (self.mwh.get((name, EVERY_YEAR, month.month), np.nan) for name in turbines)
        return sum(self.mwh.get((n, month.year, month.month), u) for n, u in zip(turbines, usual, strict=True))


def _meaning(header: str) -> str | None:
    return next((meaning for meaning, words in _WORDS.items() if re.search(words, header, re.I)), None)


def _columns(table: Table) -> dict[str, int]:
    meanings = [_meaning(name) for name in table.names]
    if meanings == ["month", None]:
        meanings[1] = "energy"
    if not meanings.count("month") == meanings.count("energy") == 1:
        raise AnnpcError(f"{table.source} has the columns {quoted(table.names)}. {_EXAMPLE}")
    return {meaning: place for place, meaning in enumerate(meanings) if meaning}


def _months(texts: list[str], source: str) -> list[tuple[int, int]]:
    """Read 2024-01, 01/2024, Jan 2024, Jan or 1. Of a whole date's two small numbers, the day is the one that is 1."""
    parts = [re.findall(r"\d+|[^\W\d]+", re.sub(r"[ T]\d\d:\d\d.*|\.0$", "", text).lower()) for text in texts]
    small = [[int(part) for part in each if part.isdigit() and len(part) < 3] for each in parts]
    day_first = all(numbers[0] == 1 or numbers[0] > 12 for numbers in small if len(numbers) == 2)
    months = []
    for text, each, numbers in zip(texts, parts, small, strict=True):
        years = [int(part) for part in each if part.isdigit() and len(part) == 4]
        named = [_MONTH_NAMES.get(part[:3], 0) for part in each if not part.isdigit()]
        if named and numbers and not years:  # Jan-24, as Excel shows it
            years = [2000 + numbers[-1]]
        if not named and len(numbers) == 2 and years:
            numbers = [numbers[int(day_first and len(each[0]) < 4)]]
        found = named or numbers
        if len(found) != 1 or not 1 <= found[0] <= 12 or len(years) > 1:
            raise AnnpcError(f"{source}: {quoted([text.strip()])} is not a month. {_EXAMPLE}")
        months.append((years[0] if years else EVERY_YEAR, found[0]))
    return months
