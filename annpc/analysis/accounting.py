"""Expected against actual energy, row by row and day by day, with each loss put down to a cause."""

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.scada.cleaning.flagging import checked_table, flag_rows
from annpc.scada.cleaning.options import CleanOptions
from annpc.scada.formats.timestamps import sampling_step
from annpc.schema import OK, TEN_MINUTES
from annpc.turbine import given_ratings

RUNNING = "unexplained"
CAUSES = ("stops", "curtailment", "icing", RUNNING)
#: Outliers count as running: they may be the very underperformance that is looked for.
_CAUSE_OF_FLAG = {
    OK: RUNNING,
    "outlier": RUNNING,
    "stopped": "stops",
    "status_log": "stops",
    "curtailment": "curtailment",
    "icing": "icing",
}
_MILD = 0.1


def ledger(model: PowerCurveModel, data: pd.DataFrame, options: CleanOptions | None = None) -> pd.DataFrame:
    """Return one turbine's trustworthy rows in time order, with `expected` and `actual` [MWh] and a `cause`.

    A `flag` column is used where there is one.
    """
    table = checked_table(data)
    if "time" not in table:
        raise AnnpcError('This needs the time of each row. Name it with --column time="NAME".')
    table = table.sort_values("time", kind="stable", ignore_index=True)
    expected = model.predict(table)
    if "flag" not in table:
        options = options or CleanOptions.parse(model.origin_.get("cleaning", {}))
        table, _ = flag_rows(table, given_ratings(model.turbine_), options, expected)
    cause = table["flag"].astype(object).map(_CAUSE_OF_FLAG)
    shortfall = expected - table["power"]
    # Full power that has sunk by a few percent looks like a limit, but is what the chart is there to find.
    cause = cause.mask((cause == "curtailment") & (shortfall < _MILD * expected), RUNNING)
    # The period in which a stop begins or ends is partly lost to it.
    beside = (cause.shift(1) == "stops") | (cause.shift(-1) == "stops")
    cause = cause.mask(beside & (table["flag"] != OK) & cause.notna() & (shortfall > 0), "stops")

    hours = (sampling_step(table["time"]) or pd.Timedelta(TEN_MINUTES)) / pd.Timedelta(hours=1)
    rows = table.assign(
        cause=cause, hours=hours, expected=expected * hours / 1000, actual=table["power"] * hours / 1000
    )
    rows = rows.dropna(subset=["time", "cause", "expected", "actual"])
    if rows.empty:
        raise AnnpcError("No row has a usable time, wind speed and power. See why with annpc inspect.")
    return rows


def daily_energy(rows: pd.DataFrame) -> pd.DataFrame:
    """Sum a ledger by UTC day. The losses add up to expected less actual."""
    lost, running = rows["expected"] - rows["actual"], rows["cause"] == RUNNING
    parts = {
        "hours": rows["hours"],
        "expected_mwh": rows["expected"],
        "actual_mwh": rows["actual"],
        "lost_mwh": lost,
        **{f"{cause}_mwh": np.where(rows["cause"] == cause, lost, 0) for cause in CAUSES},
        "running_expected_mwh": rows["expected"] * running,
    }
    return pd.DataFrame(parts).groupby(rows["time"].dt.floor("D").rename("date")).sum().asfreq("D", fill_value=0)


def by_turbine(data: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if "turbine_id" not in data:
        return {"": data}
    return {str(name): rows for name, rows in data.groupby("turbine_id")}
