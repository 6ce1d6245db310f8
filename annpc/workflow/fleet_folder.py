"""The record that vouches for a turbine's run in a fleet's folder."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from annpc.analysis.fleet import TrainingSummary
from annpc.analysis.losses.calendar import as_time, epoch_seconds
from annpc.analysis.losses.daily import DAILY_COLUMNS, DailyLosses
from annpc.analysis.losses.derates import DERATE_COLUMNS
from annpc.analysis.losses.plot_data import CURVE_COLUMNS, POINT_COLUMNS, PlotData
from annpc.analysis.losses.stop_lists import GAP_COLUMNS, STOP_COLUMNS
from annpc.analysis.noise import DailyNoise
from annpc.output.signatures import kind_of
from annpc.output.text import to_json
from annpc.physics.weibull import Weibull
from annpc.site.anemometer import NeighbourComparison
from annpc.site.sensor_events import SENSOR_COLUMNS

RECORD = "result.json"
DAILY = "daily.csv"
Lists = dict[str, Any]
_LISTS = {"stops": STOP_COLUMNS, "gaps": GAP_COLUMNS, "sensor_events": SENSOR_COLUMNS, "derates": DERATE_COLUMNS}
_TIMES = ("start", "end", "detected", "date")


def digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


@dataclass(frozen=True)
class Record:
    """What a turbine's run was made from, the digest of each of its files, and what it found."""

    fingerprint: str
    files: dict[str, str]
    summary: TrainingSummary
    lists: Lists
    site_fingerprint: str  # of the neighbours' data, which changes its books but not its model

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads((folder / RECORD).read_bytes())
            summary = stored["summary"]
            typed = {"weibull": Weibull(**summary["weibull"]), "noise": DailyNoise(**summary["noise"])}
            return cls(
                stored["fingerprint"],
                dict(stored["files"]),
                TrainingSummary(**summary | typed),
                stored.get("lists", {}),
                stored.get("site_fingerprint", ""),
            )
        return None

    def to_json(self) -> str:
        return to_json(vars(self) | {"summary": asdict(self.summary)})

    def vouches_for(self, folder: Path) -> bool:
        try:
            return all(digest((folder / name).read_bytes()) == expected for name, expected in self.files.items())
        except OSError:
            return False


def stored_lists(account: DailyLosses) -> Lists:
    """Return what an account holds besides its days, as a record stores it."""
    tables = {name: getattr(account, name).to_dict("list") for name in _LISTS}
    comparison = account.comparison.days.round(5).reset_index().to_dict("list") if account.comparison else None
    site = {"comparison": comparison, "neighbours": account.neighbours, "unseen_months": account.unseen_months}
    own = {"span": account.span, "in_training": account.in_training, "portrait": _stored_portrait(account.plot_data)}
    return tables | site | own


def _stored_portrait(plot_data: PlotData | None) -> Lists | None:
    if plot_data is None:
        return None
    points = plot_data.points.assign(time=epoch_seconds(plot_data.points["time"]))
    return vars(plot_data) | {"points": points.to_dict("list"), "curve": plot_data.curve.to_dict("list")}


def _portrait(stored: Lists | None) -> PlotData | None:
    if stored is None:
        return None
    points = pd.DataFrame(stored["points"], columns=POINT_COLUMNS).astype({"wind_speed": float, "power": float})
    points = points.assign(time=as_time(points["time"].to_numpy(float)))
    curve = pd.DataFrame(stored["curve"], columns=CURVE_COLUMNS, dtype=float)
    return PlotData(points, curve, stored["frost"], stored["gales"])


def read_account(folder: Path, summary: TrainingSummary) -> DailyLosses | None:
    """A run of an earlier release has fewer columns and no lists. What it lacks is left blank."""
    record = Record.read(folder)
    if not (record and summary.has_daily and kind_of(folder / DAILY)):
        return None
    daily = pd.read_csv(folder / DAILY, index_col="date", parse_dates=True)
    by_its_own = {"own_expected_mwh": daily["running_expected_mwh"], "own_unexplained_mwh": daily["unexplained_mwh"]}
    lists, (first, last) = record.lists, record.lists.get("span", (0, 0))
    compared = lists.get("comparison")
    return DailyLosses(
        daily=daily.assign(**{name: each for name, each in by_its_own.items() if name not in daily}).reindex(
            columns=DAILY_COLUMNS
        ),
        **{name: _table(lists.get(name), columns) for name, columns in _LISTS.items()},
        span=(first, last),
        noise=summary.noise,
        rated_power=summary.rated_power,
        comparison=NeighbourComparison(_table(compared, list(compared)).set_index("date").astype(float))
        if compared
        else None,
        neighbours=lists.get("neighbours", []),
        unseen_months=lists.get("unseen_months", ()),
        plot_data=_portrait(lists.get("portrait")),
        in_training=lists.get("in_training", False),
    )


def _table(stored: dict[str, list[Any]] | None, columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(stored, columns=columns)
    times = {name: pd.to_datetime(table[name], utc=True, format="ISO8601") for name in _TIMES if name in table}
    return table.assign(**times).astype({name: float for name in columns if name.endswith(("hours", "_mwh", "size"))})
