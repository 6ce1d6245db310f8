"""Averages each turbine's samples over 10 minutes, if they were logged faster than that."""

import pandas as pd

from annpc.scada.options import ReadOptions
from annpc.scada.time.alignment import resample
from annpc.scada.time.sampling import row_steps
from annpc.schema import TEN_MINUTES

#: Rows this close together, or closer, are averaged: each 10 minutes then hold two samples or more.
MAX_FAST_STEP = TEN_MINUTES / 2
#: Rows this far apart get a note, as means over longer times give a flatter power curve.
MIN_SLOW_STEP = 3 * TEN_MINUTES


def to_ten_minute_means(data: pd.DataFrame, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """Return the table with fast samples averaged and other rows unchanged. Add what was done to `notes`."""
    if "time" not in data or data.empty:
        return data
    turbines = [rows for _, rows in data.groupby("turbine_id", dropna=False)] if "turbine_id" in data else [data]
    steps = [row_steps(rows["time"]) for rows in turbines]
    shortest = min(each.min() for each in steps)
    longest = max(each.max() for each in steps)
    if longest >= MIN_SLOW_STEP:
        notes.append(
            f"Rows are {_minutes(longest)} minutes apart. If they are means over that time, "
            "their curve is flatter than that of 10-minute means."
        )
    changing = [each for each in steps if each.min() != each.max()]
    if changing:
        notes.append(
            f"The step changes partway: it is {' and '.join(map(_minutes, changing[0].unique()[:4]))} minutes."
        )
    if not shortest <= MAX_FAST_STEP:
        return data

    ending = ", with a window every 2 minutes." if options.overlap else "."
    sample_count = sum(int((each <= MAX_FAST_STEP).sum()) for each in steps)
    notes.append(
        f"{sample_count:,} samples, {shortest.total_seconds():g} s apart, are averaged over 10 minutes{ending}"
    )
    parts = []
    for rows, step in zip(turbines, steps, strict=True):
        is_fast = step <= MAX_FAST_STEP
        if not is_fast.all():
            parts.append(rows[~is_fast])
        if is_fast.any():
            parts.append(resample(rows[is_fast], step[is_fast], options.min_coverage, options.overlap))
    return pd.concat(parts, ignore_index=True)


def _minutes(step: pd.Timedelta) -> str:
    return f"{step.total_seconds() / 60:g}"
