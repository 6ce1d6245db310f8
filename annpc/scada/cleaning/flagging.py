"""Running the rules in order, so that each row gets its first reason."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, quoted
from annpc.scada.cleaning import exclusions, operation, outliers, sensors
from annpc.scada.cleaning.options import CleanOptions, Rule
from annpc.scada.cleaning.rows import Rows
from annpc.scada.derivation import possible
from annpc.schema import BIN_WIDTH, OK, SIGNALS, BoolArray, FloatArray, bin_index
from annpc.turbine import Turbine, binned_quantile, estimate_turbine, given_ratings, levels_off

RULES: dict[str, Callable[[Rows, CleanOptions], BoolArray]] = {
    "missing": sensors.missing,
    "out_of_range": sensors.out_of_range,
    "repeated": sensors.repeated,
    "stuck_sensor": sensors.stuck_sensor,
    "stopped": operation.stopped,
    "status_log": exclusions.status_log,
    "excluded_period": exclusions.excluded_period,
    "excluded_sector": exclusions.excluded_sector,
    "curtailment": operation.curtailment,
    "icing": operation.icing,
    "outlier": outliers.outlier,
}


def clean(data: pd.DataFrame, turbine: Turbine | None = None, **options: Any) -> pd.DataFrame:
    """Return the same rows with a `flag` column: "ok", or the first reason to leave the row out.

    Each turbine in the table is judged on its own. Ratings that are not given are estimated, and
    `attrs["notes"]` says so. `options` are the keys of a config's `clean` section.
    """
    return flag_rows(data, given_ratings(turbine), CleanOptions.parse(options))[0]


def flag_rows(
    data: pd.DataFrame, ratings: Mapping[str, Any], options: CleanOptions, expected: FloatArray | None = None
) -> tuple[pd.DataFrame, list[Turbine]]:
    """Return the flagged table, and the completed ratings of each turbine in it."""
    table = checked_table(data)
    if data.attrs.get("power_unit") == "% of rated":
        ratings = {"rated_power": 100, **ratings}
    flags = np.full(len(table), OK, dtype=object)
    turbines, notes = [], list(data.attrs.get("notes", []))
    groups = list(table.groupby("turbine_id", dropna=False)) if "turbine_id" in table else [("", table)]
    for name, part in groups:
        part = part.sort_values("time", kind="stable") if "time" in part else part
        if len(groups) > 1 and not (part["power"].gt(0) & part["wind_speed"].notna()).any():
            flags[part.index] = np.where(part[["power", "wind_speed"]].isna().any(axis=1), "missing", "stopped")
            continue
        turbines.append(turbine := estimate_turbine(part["wind_speed"].to_numpy(), part["power"].to_numpy(), **ratings))
        rows = Rows(part, turbine, None if expected is None else expected[part.index])
        notes += [f"{name}: {note}" if len(groups) > 1 else note for note in _estimates(rows, ratings)]
        for reason, rule in RULES.items():
            if _enabled(options, reason):
                found = np.asarray(rule(rows, options), bool) & rows.ok
                flags[part.index[found]] = reason
                rows.ok &= ~found
    flagged = data.assign(flag=flags)
    flagged.attrs = data.attrs | {"notes": notes}
    return flagged, turbines


def _enabled(options: CleanOptions, reason: str) -> bool:
    rule = getattr(options, reason, None)
    return rule.enabled if isinstance(rule, Rule) else True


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
    if "regulation" not in given and (curve.loc[curve.idxmax() :] < 0.9 * curve.max()).sum() >= 4:
        notes.append("The power falls in high winds. If the turbine does so by design, --set turbine.regulation=stall.")
    return notes


def flag_totals(data: pd.DataFrame) -> pd.DataFrame:
    counts = data["flag"].value_counts().reindex([OK, *RULES]).dropna().astype(int)
    return pd.DataFrame({"flag": counts.index, "rows": counts.to_numpy(), "%": 100 * counts.to_numpy() / len(data)})


def count_flags(data: pd.DataFrame) -> pd.DataFrame:
    """Count rows by wind speed bin and flag. Rows with no usable wind speed have an empty bin."""
    speed = possible(data, "wind_speed")
    centres = np.where(np.isnan(speed), np.nan, bin_index(np.nan_to_num(speed)) * BIN_WIDTH)
    rows = pd.DataFrame({"wind_speed": centres, "flag": data["flag"].to_numpy()})
    counts = rows.groupby(["wind_speed", "flag"], dropna=False).size().unstack(fill_value=0)
    return counts[[flag for flag in (OK, *RULES) if flag in counts]].rename_axis(columns=None).reset_index()
