"""Several files as one table, and one turbine out of several."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from annpc.errors import AnnpcError, quoted, suggest
from annpc.scada.columns.signals import Signals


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
    """Put one or more files under one another, with every row's turbine named if any is."""
    masts = [part for part in parts if "power" not in part.data] if any("power" in p.data for p in parts) else []
    parts = [part for part in parts if not any(part is mast for mast in masts)]
    first = parts[0]
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    notes += [f"Passed over: {part.source} has no power. --join reads a mast." for part in masts]
    if differing := [p for p in parts if p.units.get("power") != first.units.get("power")]:
        _refuse_guessed_units(first, differing[0])
    for part in (part for part in parts if "turbine_id" not in part.data):
        path = PurePath(part.source.removesuffix(".gz"))
        if named := [name for name in (part.sheet or path.stem, *path.parent.parts[::-1]) if name in expected_turbines]:
            part.data["turbine_id"] = named[0]
    if len(parts) > 1 and _side_by_side(parts):
        for part in parts:
            part.data["turbine_id"] = part.sheet or PurePath(part.source).stem
        notes.append("The files cover the same times, so each counts as one turbine, named after it.")
    data = _all_named(pd.concat([part.data for part in parts], ignore_index=True), notes)
    source = first.source + (f" and {len(parts) - 1} more" if parts[1:] else "")
    return replace(first, source=source, data=data, notes=notes, files=len(parts) + len(masts))


def _all_named(data: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if "turbine_id" not in data or not (unnamed := int(data["turbine_id"].isna().sum())):
        return data
    names = data["turbine_id"].dropna().unique()
    if not len(names):
        return data.drop(columns="turbine_id")
    if len(names) > 1:
        notes.append(f"{unnamed:,} rows name no turbine, and count for none.")
        return data
    notes.append(f"{unnamed:,} rows name no turbine, and are taken to be of {quoted(names)}.")
    return data.assign(turbine_id=names[0])


def _refuse_guessed_units(one: Signals, other: Signals) -> None:
    if one.columns.get("power") == other.columns.get("power"):
        raise AnnpcError(
            f"The power in {one.source} and in {other.source} seems to be in different units. "
            "Name the unit with --set read.units.power=UNIT."
        )


def _side_by_side(parts: list[Signals]) -> bool:
    """Tell files of different turbines from files of different periods, or copies."""
    if any("turbine_id" in part.data or not {"time", "power"} <= set(part.data) for part in parts):
        return False
    rows = pd.concat([part.data[["time", "power"]].dropna() for part in parts]).drop_duplicates()
    return bool(rows["time"].duplicated().mean() > 0.2)
