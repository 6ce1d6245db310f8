"""Flagging a table, turbine by turbine."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from annpc.cleaning.options import CleanOptions
from annpc.cleaning.ratings import RatedPowerEstimate, borrowed_ratings
from annpc.cleaning.rows import Rows
from annpc.cleaning.rules import Flags, apply_rules
from annpc.errors import AnnpcError, quoted
from annpc.healthy_curve import binned_quantile
from annpc.scada.provenance import PERCENT_OF_RATED, Provenance
from annpc.schema import OK, SIGNALS
from annpc.turbine import Turbine, estimate_turbine, given_ratings, levels_off


def clean(data: pd.DataFrame, turbine: Turbine | None = None, **options: Any) -> pd.DataFrame:
    """Flag the rows that do not show healthy running. No row is removed.

    Parameters
    ----------
    data
        A table as `read_scada` returns it. Each turbine in it is judged on its own.
    turbine
        Its ratings. Those that are not given are estimated, and `attrs["notes"]` says so.
    **options
        The keys of a config's `clean` section, such as `icing=False` or `excluded_sectors=[(350, 20)]` [°].

    Returns
    -------
    DataFrame
        The same rows with a `flag` column: "ok", or the first reason to leave the row out.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> data.loc[data.wind_speed.between(10, 10.1), "power"] = 0.0
    >>> print(annpc.clean(data).query("10 < wind_speed < 10.1").flag.mode()[0])
    stopped
    """
    return flag_rows(data, given_ratings(turbine), CleanOptions.parse(options)).table


@dataclass(frozen=True)
class FlaggedRows:
    """A cleaned table. The two lists have an entry for each turbine in it."""

    table: pd.DataFrame  # the rows as they were given, with the `flag` column
    turbines: list[Turbine]  # the ratings, completed from the data
    flags: list[Flags]  # every rule's mask, over that turbine's rows in time order


def flag_rows(data: pd.DataFrame, ratings: Mapping[str, Any], options: CleanOptions) -> FlaggedRows:
    """Apply the cleaning rules to each turbine of a table."""
    table = checked_table(data)
    provenance = Provenance.of(data).beside(table["turbine_id"].dropna().unique() if "turbine_id" in table else ())
    table = provenance.on(table)
    if provenance.power_unit == PERCENT_OF_RATED:
        ratings = {"rated_power": 100, **ratings}
    flags = np.full(len(table), OK, dtype=object)
    turbines, masks, notes = [], [], []
    groups = list(table.groupby("turbine_id", dropna=False)) if "turbine_id" in table else [("", table)]
    unrated = len(groups) > 1 and "rated_power" not in ratings
    borrowed = borrowed_ratings({name: RatedPowerEstimate.of(part) for name, part in groups}) if unrated else {}
    if borrowed:
        notes.append(f"Too little wind shows no rating for {quoted(borrowed)}, so each takes that of turbines like it.")
    for name, part in groups:
        given = {**ratings, "rated_power": borrowed[name]} if name in borrowed else ratings
        part = part.sort_values("time", kind="stable") if "time" in part else part
        if len(groups) > 1 and not (part["power"].gt(0) & part["wind_speed"].notna()).any():
            flags[part.index] = np.where(part[["power", "wind_speed"]].isna().any(axis=1), "missing", "stopped")
            continue
        turbines.append(turbine := estimate_turbine(part["wind_speed"].to_numpy(), part["power"].to_numpy(), **given))
        rows = Rows(part, turbine)
        notes += [f"{name}: {note}" if len(groups) > 1 else note for note in _estimates(rows, given)]
        masks.append(apply_rules(rows, options))
        flags[part.index] = masks[-1].first
    learnt = {turbine.cut_out for turbine in turbines}
    provenance = replace(provenance, cleaning=options.as_stored(), cut_out=learnt.pop() if len(learnt) == 1 else None)
    return FlaggedRows(provenance.noting(*notes).on(data.assign(flag=flags)), turbines, masks)


def checked_table(data: pd.DataFrame) -> pd.DataFrame:
    for name in ("wind_speed", "power"):
        if not isinstance(data, pd.DataFrame) or name not in data:
            raise AnnpcError(f"Cleaning needs a table with a {name} column. Read it with annpc.read_scada.")
    if data.empty:
        raise AnnpcError("There are no rows to clean. Check the filter or the export.")
    table = data.reset_index(drop=True)
    for name in table.columns.intersection([*SIGNALS, "time"]):
        try:
            column = table[name]
            table[name] = pd.to_datetime(column, utc=True, format="ISO8601") if name == "time" else column.astype(float)
        except (ValueError, TypeError):
            raise AnnpcError(f"{quoted([name])} holds text. Read the table with annpc.read_scada.") from None
    return table


def _estimates(rows: Rows, given: Mapping[str, Any]) -> list[str]:
    units = {"rated_power": "", "cut_in": " m/s", "rated_speed": " m/s", "cut_out": " m/s"}
    found = [f"{name} {getattr(rows.turbine, name):g}{unit}" for name, unit in units.items() if name not in given]
    notes = [f"Not given, so estimated from the data: {', '.join(found)}."] if found else []
    if "rated_power" not in given and not levels_off(rows.speed[rows.measured], rows.power[rows.measured]):
        notes.append("The power still rises at the highest winds, so give the true rating with --rated-power.")
    if "rated_speed" not in given and rows.turbine.speeds[1] > 20:
        notes.append("No turbine needs over 20 m/s for rated power. Check the unit: --set read.units.wind_speed=knots.")
    running = rows.measured & (rows.power > 0.05)
    curve = binned_quantile(rows.speed[running], rows.power[running], 0.8) if running.any() else pd.Series([0.0])
    if ramp := rows.ramp:
        notes.append(
            f"It ramps down in storms, by {ramp.slope:.0%} of rated for each m/s above {ramp.start:g}. That is no loss."
        )
    elif "regulation" not in given and not rows.edge and (curve.loc[curve.idxmax() :] < 0.9 * curve.max()).sum() >= 4:
        notes.append("The power falls in high winds. If the turbine does so by design, --set turbine.regulation=stall.")
    return notes
