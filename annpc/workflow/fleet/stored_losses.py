"""Keep a turbine's losses in its folder, for a later rerun that leaves the turbine out.

The days go into daily.csv, and the rest into the `lists` of its record.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from annpc.analysis.losses.control_days import CONTROL_DAY_COLUMNS, ControlDays
from annpc.analysis.losses.daily import DAILY_COLUMNS, DailyLosses
from annpc.analysis.losses.departures import DEPARTURE_COLUMNS, with_departure_types
from annpc.analysis.losses.derates import DERATE_COLUMNS
from annpc.analysis.losses.history import HISTORY_COLUMNS
from annpc.analysis.losses.plot_data import CURVE_COLUMNS, POINT_COLUMNS, PlotData
from annpc.analysis.losses.stop_lists import GAP_COLUMNS, STOP_COLUMNS
from annpc.analysis.losses.undeclared_schedules import UndeclaredSchedule
from annpc.models.control_curve import ControlCurve
from annpc.output.text import to_csv
from annpc.scada.logs.categories import UNKNOWN
from annpc.scada.time.epoch import as_time, epoch_seconds
from annpc.scada.time.period import ReportPeriod
from annpc.scada.time.site_clock import SiteClock
from annpc.site.anemometer import NeighbourComparison
from annpc.site.sensor_events import SENSOR_COLUMNS
from annpc.workflow.fleet.record import DAILY, Record

_TABLES = {"stops": STOP_COLUMNS, "gaps": GAP_COLUMNS, "sensor_events": SENSOR_COLUMNS, "derates": DERATE_COLUMNS}
_TIME_COLUMNS = ("start", "end", "detected", "date")
_PLOT_DATA = "portrait"  # its key in the file


def daily_csv(losses: DailyLosses) -> str:
    return to_csv(losses.daily.reset_index())


def stored_lists(losses: DailyLosses) -> dict[str, Any]:
    """Return all but the days, as plain values."""
    comparison = losses.comparison.days.reset_index().to_dict("list") if losses.comparison else None
    return {
        **{name: getattr(losses, name).to_dict("list") for name in _TABLES},
        "comparison": comparison,
        "neighbours": losses.neighbours,
        "unseen_months": losses.unseen_months,
        "span": losses.span,
        "in_training": losses.in_training,
        "borrowed_curve": losses.borrowed_curve,
        "history": losses.history.reset_index().to_dict("list"),
        "time_zone": losses.clock.name,
        "period": [losses.period.start, losses.period.end],
        "departures": _stored_by_day(losses.departures),
        "control": {signal: _stored_control(control) for signal, control in losses.control.items()},
        "schedules": [vars(schedule) for schedule in losses.schedules],
        "windiness_percent": losses.windiness_percent,
        _PLOT_DATA: _stored_plot_data(losses.plot_data) if losses.plot_data else None,
    }


def read_losses(folder: Path, record: Record) -> DailyLosses | None:
    """Return None if the folder holds no losses, or altered ones. What an earlier release did not store is blank."""
    path = folder / DAILY
    if not record.matches_file(path):
        return None
    lists = record.lists
    start, end = lists.get("span", (0, 0))
    return DailyLosses(
        daily=_read_days(path),
        **{name: _table(lists.get(name), columns) for name, columns in _TABLES.items()},
        span=(start, end),
        noise=record.summary.noise,
        rated_power=record.summary.rated_power,
        comparison=_comparison(lists["comparison"]) if lists.get("comparison") else None,
        neighbours=lists.get("neighbours", []),
        unseen_months=lists.get("unseen_months", ()),
        plot_data=_plot_data(lists[_PLOT_DATA]) if lists.get(_PLOT_DATA) else None,
        in_training=lists.get("in_training", False),
        borrowed_curve=lists.get("borrowed_curve", False),
        history=_table(lists.get("history"), ["date", *HISTORY_COLUMNS]).set_index("date"),
        clock=SiteClock(lists.get("time_zone")),
        period=ReportPeriod(*lists.get("period", ())),
        departures=with_departure_types(_by_day(lists.get("departures"), DEPARTURE_COLUMNS)),
        control={signal: _control(stored) for signal, stored in lists.get("control", {}).items()},
        schedules=[UndeclaredSchedule(**stored) for stored in lists.get("schedules", ())],
        windiness_percent=lists.get("windiness_percent"),
    )


def _read_days(path: Path) -> pd.DataFrame:
    daily = pd.read_csv(path, index_col="date", parse_dates=True)
    if "own_expected_mwh" not in daily:  # release 0.1 had no other estimate than that by the own anemometer
        daily["own_expected_mwh"] = daily["running_expected_mwh"]
        daily["own_unexplained_mwh"] = daily["unexplained_mwh"]
    return daily.reindex(columns=DAILY_COLUMNS)


def _table(stored: Mapping[str, list[Any]] | None, columns: list[str]) -> pd.DataFrame:
    """Restore a table with its times and numbers, which JSON holds as text and may hold as null."""
    table = pd.DataFrame(stored, columns=columns)
    for name in columns:
        if name in _TIME_COLUMNS:
            table[name] = pd.to_datetime(table[name], utc=True, format="ISO8601")
        elif name.endswith(("hours", "_mwh", "size")):
            table[name] = table[name].astype(float)
        elif name == "category":
            table[name] = table[name].astype(object).fillna(UNKNOWN)
    return table


def _comparison(stored: Mapping[str, list[Any]]) -> NeighbourComparison:
    days = _table(stored, list(stored)).set_index("date")
    return NeighbourComparison(days.astype(float))


def _stored_by_day(table: pd.DataFrame) -> dict[str, list[Any]]:
    """A long table's dates are stored as numbers, which are much quicker to write than text."""
    return table.assign(date=epoch_seconds(table["date"]).astype(int)).to_dict("list")


def _by_day(stored: Mapping[str, list[Any]] | None, columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(stored, columns=columns)
    return table.assign(date=as_time(table["date"].to_numpy(float)))


def _stored_control(control: ControlDays) -> dict[str, Any]:
    curve = [values.tolist() for values in vars(control.curve).values()]
    return {"days": _stored_by_day(control.days), "curve": curve, "follows_training": control.follows_training}


def _control(stored: Mapping[str, Any]) -> ControlDays:
    days = _by_day(stored["days"], CONTROL_DAY_COLUMNS).astype(dict.fromkeys(CONTROL_DAY_COLUMNS[1:], float))
    return ControlDays(days, ControlCurve(*np.array(stored["curve"], float)), stored["follows_training"])


def _stored_plot_data(plot_data: PlotData) -> dict[str, Any]:
    points = plot_data.points.assign(time=epoch_seconds(plot_data.points["time"]))
    return vars(plot_data) | {"points": points.to_dict("list"), "curve": plot_data.curve.to_dict("list")}


def _plot_data(stored: Mapping[str, Any]) -> PlotData:
    points = pd.DataFrame(stored["points"], columns=POINT_COLUMNS).astype({"wind_speed": float, "power": float})
    points["time"] = as_time(points["time"].to_numpy(float))
    curve = pd.DataFrame(stored["curve"], columns=CURVE_COLUMNS, dtype=float)
    return PlotData(points, curve, stored["frost"], stored["gales"])
