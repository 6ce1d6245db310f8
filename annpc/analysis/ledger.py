"""Expected against actual energy, row by row and day by day, with each loss put down to a cause."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.noise import DailyNoise
from annpc.errors import AnnpcError, warn
from annpc.models.base import PowerCurveModel
from annpc.scada.cleaning.flagging import checked_table
from annpc.scada.cleaning.options import CleanOptions
from annpc.scada.cleaning.rows import Rows
from annpc.scada.cleaning.rules import apply_rules
from annpc.scada.time.sampling import require_time, sampling_step
from annpc.schema import OK, TEN_MINUTES
from annpc.turbine import estimate_turbine, given_ratings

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
ENERGIES = ["hours", "expected_mwh", "actual_mwh", "lost_mwh", *(f"{cause}_mwh" for cause in CAUSES)]
_MILD = 0.1


@dataclass(frozen=True)
class Account:
    """One turbine's ledger, summed by day. `borrowed` means that the model is another turbine's."""

    daily: pd.DataFrame
    noise: DailyNoise
    rated_power: float
    borrowed: bool = False

    @classmethod
    def of(cls, model: PowerCurveModel, data: pd.DataFrame, cleaning: CleanOptions, borrowed: bool = False) -> Self:
        daily = _daily_energy(ledger(model, data, cleaning))
        return cls(daily, DailyNoise.of(model), model.turbine_.rated_power, borrowed)


def ledger(model: PowerCurveModel, data: pd.DataFrame, cleaning: CleanOptions) -> pd.DataFrame:
    """Return one turbine's trustworthy rows in time order, with `expected` and `actual` [MWh] and a `cause`.

    `cleaning` goes on top of the model's own. A `flag` column is used where there is one.
    """
    table = checked_table(data)
    require_time(table, "Adding up energy")
    table = table.sort_values("time", kind="stable", ignore_index=True)
    expected = model.predict(table)
    if "flag" not in table:
        turbine = estimate_turbine(
            table["wind_speed"].to_numpy(), table["power"].to_numpy(), **given_ratings(model.turbine_)
        )
        table["flag"] = apply_rules(Rows(table, turbine, expected), cleaning.over(model.origin_.cleaning)).first
    cause = table["flag"].astype(object).map(_CAUSE_OF_FLAG)
    shortfall = expected - table["power"]
    # Full power that has sunk by a few percent looks like a limit, but is what the chart is there to find.
    cause = cause.mask((cause == "curtailment") & (shortfall < _MILD * expected), RUNNING)
    # The period in which a stop begins or ends is partly lost to it.
    beside = (cause.shift(1) == "stops") | (cause.shift(-1) == "stops")
    cause = cause.mask(beside & (table["flag"] != OK) & cause.notna() & (shortfall > 0), "stops")

    hours = _hours(table["time"])
    rows = table.assign(
        cause=cause, hours=hours, expected=expected * hours / 1000, actual=table["power"] * hours / 1000
    )
    rows = rows.dropna(subset=["time", "cause", "expected", "actual"])
    if rows.empty:
        raise AnnpcError("No row has a usable time, wind speed and power. See why with annpc inspect.")
    if rows["hours"].median() > 1:
        warn("The rows are means over more than an hour, which a 10-minute curve misjudges. Give 10-minute data.")
    running = rows.loc[rows["cause"].isin([RUNNING, "icing"]), ["actual", "expected"]].sum()
    if (
        running["expected"] > 0.25 * rows["expected"].sum()
        and len(rows) > 144
        and not 0.6 < running["actual"] / running["expected"] < 1.4
    ):
        share = running["actual"] / running["expected"]
        warn(f"While running, the turbine gave {share:.0%} of the expected energy. Check the units and the turbine.")
    return rows


def _hours(time: pd.Series) -> pd.Series:
    """Return how long each row lasts: the usual step, or a longer one where the export changes to that."""
    usual = (sampling_step(time) or pd.Timedelta(TEN_MINUTES)) / pd.Timedelta(hours=1)
    steps = time.diff().dt.total_seconds().where(lambda seconds: seconds > 0) / 3600
    nearby = steps.rolling(13, center=True, min_periods=7)
    return nearby.min().where(nearby.min() == nearby.median(), usual)


def _daily_energy(rows: pd.DataFrame) -> pd.DataFrame:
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
    if "turbine_id" not in data or data["turbine_id"].isna().all():
        return {"": data}
    return {str(name): rows for name, rows in data.groupby("turbine_id")}
