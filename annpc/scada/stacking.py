"""Concatenates the signals of several files into one table, and selects one turbine's rows from such a table."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from annpc.errors import AnnpcError, quoted, suggest, warn
from annpc.scada.columns.signals import Signals
from annpc.scada.columns.text_columns import composed

#: Share of the rows that repeat another row's time with a different power. Above it, the files are taken to be of
#: different turbines. Files of one turbine repeat only a few times so, as when summer time ends.
MIN_SHARED_TIME_SHARE = 0.2
#: kW, and share of full power. Two exports of one row differ by less than both, through rounding.
MAX_ROUNDING = 0.51
MAX_ROUNDING_SHARE = 0.005


def select_turbine(data: pd.DataFrame, turbine_id: str, source: str) -> pd.DataFrame:
    """Return one turbine's rows. Data that names no turbine is taken to be that one's."""
    if "turbine_id" not in data:
        return data.assign(turbine_id=turbine_id)
    rows = data[data["turbine_id"] == turbine_id]
    if rows.empty:
        names = data["turbine_id"].dropna().unique()
        raise AnnpcError(f"{source} has no turbine {quoted([turbine_id])}. {suggest(turbine_id, names)}")
    return rows.reset_index(drop=True)


def stack(parts: list[Signals], expected_turbines: Collection[str] = ()) -> Signals:
    """Concatenate one or more files or sheets, and name each row's turbine where that is possible.

    A file with no turbine column belongs to one of `expected_turbines` if it or its folder has that name. If some files
    have power, those without are left out.
    """
    file_count = len(parts)
    without_power = []
    if any("power" in part.data for part in parts):
        without_power = [part for part in parts if "power" not in part.data]
        parts = [part for part in parts if "power" in part.data]
    _check_same_power_unit(parts)

    notes = _distinct_notes(parts)
    notes += [f"Passed over: {part.source} has no power. --join reads a mast." for part in without_power]

    for part in parts:
        if "turbine_id" not in part.data:
            _name_turbine_from_path(part, expected_turbines)
    if len(parts) > 1 and _are_different_turbines(parts):
        for part in parts:
            part.data["turbine_id"] = composed(part.sheet or PurePath(part.source).stem)
        notes.append("The files cover the same times, so each counts as one turbine, named after it.")
    _warn_of_conflicts(parts)

    data = pd.concat([part.data for part in parts], ignore_index=True)
    data = _fill_missing_turbine_ids(data, notes)
    source = parts[0].source
    if len(parts) > 1:
        source += f" and {len(parts) - 1} more"
    doubts = list({doubt.key: doubt for part in parts for doubt in part.doubts}.values())
    return replace(parts[0], source=source, data=data, notes=notes, files=file_count, doubts=doubts)


def _distinct_notes(parts: list[Signals]) -> list[str]:
    notes = []
    for part in parts:
        notes += part.notes
    return list(dict.fromkeys(notes))


def _check_same_power_unit(parts: list[Signals]) -> None:
    """Raise if two files with the same header for the power have different units.

    Their units were then guessed from the values, and one guess is likely to be wrong.
    """
    first_by_header: dict[str | None, Signals] = {}
    for part in parts:
        first = first_by_header.setdefault(part.columns.get("power"), part)
        if part.units.get("power") != first.units.get("power"):
            raise AnnpcError(
                f"The power in {first.source} and in {part.source} seems to be in different units. "
                "Name the unit with --set read.units.power=UNIT."
            )


def _name_turbine_from_path(part: Signals, expected_turbines: Collection[str]) -> None:
    """Set `turbine_id` if the sheet, the file or a folder above it is named after an expected turbine."""
    path = PurePath(part.source.removesuffix(".gz"))
    innermost_first = [part.sheet or path.stem, *reversed(path.parent.parts)]
    for name in map(composed, innermost_first):
        if name in expected_turbines:
            part.data["turbine_id"] = name
            return


def _are_different_turbines(parts: list[Signals]) -> bool:
    """Return whether files that name no turbine have different powers at the same times.

    Files of different periods do not, and neither do copies of one file.
    """
    for part in parts:
        if "turbine_id" in part.data or "time" not in part.data or "power" not in part.data:
            return False
    rows, conflicts = _conflicting_rows(parts)
    return bool(conflicts.sum() > MIN_SHARED_TIME_SHARE * (conflicts | ~rows.duplicated("time")).sum())


def _conflicting_rows(parts: list[Signals]) -> tuple[pd.DataFrame, pd.Series]:
    """Return all files' rows that have a time and a power; and mark those that differ from an earlier file's."""
    tables = [
        part.data.filter(["turbine_id", "time", "power"]).assign(file=number) for number, part in enumerate(parts)
    ]
    rows = pd.concat(tables, ignore_index=True).dropna(subset=["time", "power"])
    first = rows.groupby([key for key in ("turbine_id", "time") if key in rows], dropna=False)[["power", "file"]]
    first = first.transform("first")
    tolerance = min(MAX_ROUNDING, MAX_ROUNDING_SHARE * rows["power"].abs().quantile(0.99))
    return rows, (rows["file"] != first["file"]) & ((rows["power"] - first["power"]).abs() > tolerance)


def _warn_of_conflicts(parts: list[Signals]) -> None:
    if len(parts) < 2 or not all("time" in part.data and "power" in part.data for part in parts):
        return
    rows, conflicts = _conflicting_rows(parts)
    if conflicts.any():
        rows = rows[conflicts]
        warn(
            f"{parts[rows['file'].iloc[0]].source} and an earlier file disagree on the power of {len(rows):,} rows, "
            f"from {rows['time'].min():%Y-%m-%d} to {rows['time'].max():%Y-%m-%d}. The earlier file's "
            "rows count. To take the later's, list it first."
        )


def _fill_missing_turbine_ids(data: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Give rows with no turbine to the only turbine that is named, if there is just one. Adds to `notes`."""
    if "turbine_id" not in data:
        return data
    unnamed_rows = int(data["turbine_id"].isna().sum())
    if not unnamed_rows:
        return data
    names = data["turbine_id"].dropna().unique()
    if len(names) == 0:
        return data.drop(columns="turbine_id")
    if len(names) > 1:
        notes.append(f"{unnamed_rows:,} rows name no turbine, and count for none.")
        return data
    notes.append(f"{unnamed_rows:,} rows name no turbine, and are taken to be of {quoted(names)}.")
    return data.assign(turbine_id=names[0])
