"""Rules for signals that cannot be trusted. Each returns, by signal, the rows in which it is at fault."""

import numpy as np

from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import ESSENTIAL, Rows
from annpc.errors import AnnpcError, quoted, suggest
from annpc.schema import CONDITIONS, SIGNALS, BoolArray, FloatArray

Faults = dict[str, BoolArray]
_LONGEST_CALM = 2 * 144


def missing(rows: Rows, options: CleanOptions) -> Faults:
    return {name: rows.data[name].isna().to_numpy() for name in ESSENTIAL if name in rows.data}


def out_of_range(rows: Rows, options: CleanOptions) -> Faults:
    rated = rows.turbine.rated_power
    limits = {"power": (-0.1 * rated, 1.25 * rated)}
    for name in ("wind_speed", "temperature", "pressure", *CONDITIONS):
        if name == "wind_speed" or np.isfinite(rows.column(name)).mean() > 0.5:
            limits[name] = SIGNALS[name].low, SIGNALS[name].high
    faults = {}
    for name, (low, high) in (limits | options.out_of_range.limits).items():
        if name not in rows.data:
            raise AnnpcError(f"clean.out_of_range.limits: no column {quoted([name])}. {suggest(name, rows.data)}")
        values = rows.data[name].to_numpy(float)
        faults[name] = (values < low) | (values > high)
    return faults


def repeated(rows: Rows, options: CleanOptions) -> Faults:
    """Keep the first usable row of each time."""
    if "time" not in rows.data:
        return {}
    time = rows.data["time"].where(rows.ok)
    return {"time": (time.duplicated() & time.notna()).to_numpy()}


def stuck_sensor(rows: Rows, options: CleanOptions) -> Faults:
    """Flag a value that stays exactly the same where it has no reason to, as it has in a calm or at rated."""
    least = options.stuck_sensor.rows
    producing = rows.power > 0.02
    windy = rows.speed > rows.turbine.speeds[0]
    # Constant power below the curve is a limit on the turbine, which the curtailment rule takes.
    level = _frozen(rows, rows.power, least) & producing & (rows.power < 0.95)
    norm = rows.norm(~level)
    above = level & (rows.power > norm.power + 2 * norm.spread + 0.02)
    runs = np.cumsum(rows.power != np.roll(rows.power, 1))
    outage = _frozen(rows, rows.speed, _LONGEST_CALM)  # logged as zeros
    return {
        "wind_speed": (_frozen(rows, rows.speed, least) & (windy | producing)) | outage,
        "power": level & np.isin(runs, runs[above]),
        "wind_direction": _frozen(rows, rows.column("wind_direction"), 12 * least) & producing,
    }


def _frozen(rows: Rows, values: FloatArray, least: int) -> BoolArray:
    same = values == np.roll(values, 1)
    lengths = rows.run_lengths(same)
    # A coarse sensor repeats itself by chance, so it takes a longer run to be sure.
    short = (lengths < least) & np.isfinite(values)
    chance = float(same[short].mean()) if short.any() else 0.0
    if chance > 0.1:
        least = max(least, int(np.log(1e-6) / np.log(min(chance, 0.9))))
    return lengths >= least
