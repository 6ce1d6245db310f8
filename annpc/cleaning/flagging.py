"""The entry point of cleaning: add a `flag` column to a table, by running the rules on each turbine in it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from annpc.cleaning.notes import rating_notes
from annpc.cleaning.options import CleanOptions
from annpc.cleaning.ratings import RatedPowerEstimate, borrowed_ratings
from annpc.cleaning.rows import Rows
from annpc.cleaning.rules import Flags, apply_rules
from annpc.errors import AnnpcError, quoted
from annpc.scada.lost_units import warn_if_power_unit_is_lost
from annpc.scada.provenance import PERCENT_OF_RATED, Provenance
from annpc.schema import SIGNALS
from annpc.turbine import Turbine, estimate_turbine, given_ratings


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
    """A cleaned table. The two lists have an entry for each turbine, except one among several that never produced."""

    #: The rows as they were given, with the `flag` column.
    table: pd.DataFrame
    #: The ratings, completed from the data.
    turbines: list[Turbine]
    #: Every rule's mask, over that turbine's rows in time order.
    flags: list[Flags]


def flag_rows(data: pd.DataFrame, ratings: Mapping[str, Any], options: CleanOptions) -> FlaggedRows:
    """Apply the cleaning rules to each turbine of a table. `ratings` holds the fields of `Turbine` that are known."""
    table = checked_table(data)
    warn_if_power_unit_is_lost(data, table["power"], ratings.get("rated_power"))
    turbine_ids = table["turbine_id"].dropna().unique() if "turbine_id" in table else ()
    provenance = Provenance.of(data).with_turbines(turbine_ids)
    if provenance.power_unit == PERCENT_OF_RATED:
        ratings = {"rated_power": 100, **ratings}
    parts = _split_by_turbine(provenance.attach_to(table))
    has_several_turbines = len(parts) > 1

    notes = []
    borrowed = {}
    if has_several_turbines and "rated_power" not in ratings:
        borrowed = borrowed_ratings({name: RatedPowerEstimate.of(part) for name, part in parts})
    if borrowed:
        notes.append(f"Too little wind shows no rating for {quoted(borrowed)}, so each takes that of turbines like it.")

    flag_column = np.empty(len(table), dtype=object)
    turbines = []
    flags_by_turbine = []
    for name, part in parts:
        part = _in_time_order(part)
        if has_several_turbines and not _ever_produced(part):  # it has no curve for the rules to work with
            incomplete = part[["power", "wind_speed"]].isna().any(axis=1)
            flag_column[part.index] = np.where(incomplete, "missing", "stopped")
            continue
        given = {**ratings, "rated_power": borrowed[name]} if name in borrowed else ratings
        turbine = estimate_turbine(part["wind_speed"].to_numpy(), part["power"].to_numpy(), **given)
        rows = Rows(part, turbine)
        prefix = f"{name}: " if has_several_turbines else ""
        notes += [prefix + note for note in rating_notes(rows, given)]
        flags = apply_rules(rows, options)
        flag_column[part.index] = flags.first
        turbines.append(turbine)
        flags_by_turbine.append(flags)

    provenance = replace(provenance, cleaning=options.as_stored(), cut_out=_common_cut_out(turbines))
    flagged_table = provenance.with_notes(*notes).attach_to(data.assign(flag=flag_column))
    return FlaggedRows(table=flagged_table, turbines=turbines, flags=flags_by_turbine)


def checked_table(data: pd.DataFrame) -> pd.DataFrame:
    """Return the table with its rows numbered from 0, its signals as floats and its times in UTC, or refuse it."""
    for name in ("wind_speed", "power"):
        if not isinstance(data, pd.DataFrame) or name not in data:
            raise AnnpcError(f"Cleaning needs a table with a {name} column. Read it with annpc.read_scada.")
    if data.empty:
        raise AnnpcError("There are no rows to clean. Check the filter or the export.")
    table = data.reset_index(drop=True)
    for name, dtype in table.dtypes.items():
        try:
            if name == "time":
                table[name] = _as_utc(table[name])
            elif name in SIGNALS and dtype != np.float64:
                table[name] = table[name].astype(float)
        except (ValueError, TypeError):
            raise AnnpcError(f"{quoted([name])} holds text. Read the table with annpc.read_scada.") from None
    return table


def _as_utc(time: pd.Series) -> pd.Series:
    # pandas' cache of parsed values helps only with text, and is slow to set up for a column that holds times already.
    return pd.to_datetime(time, utc=True, format="ISO8601", cache=False)


def _split_by_turbine(table: pd.DataFrame) -> list[tuple[Any, pd.DataFrame]]:
    """Return each turbine's name and rows. Rows with no name count as one more turbine."""
    if "turbine_id" not in table or table["turbine_id"].nunique(dropna=False) == 1:
        return [("", table)]  # the name of a lone turbine is not needed
    return list(table.groupby("turbine_id", dropna=False))


def _in_time_order(table: pd.DataFrame) -> pd.DataFrame:
    if "time" not in table or table["time"].is_monotonic_increasing:
        return table
    return table.sort_values("time", kind="stable")


def _ever_produced(table: pd.DataFrame) -> bool:
    """Return whether any row has both a wind speed and a power above zero."""
    return bool((table["power"].gt(0) & table["wind_speed"].notna()).any())


def _common_cut_out(turbines: list[Turbine]) -> float | None:
    """Return the cut-out speed [m/s] if all the turbines have the same."""
    cut_outs = {turbine.cut_out for turbine in turbines}
    return cut_outs.pop() if len(cut_outs) == 1 else None
