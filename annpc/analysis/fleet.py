"""Turbines against one another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd

from annpc.analysis.conditions import known_density, site_curve
from annpc.analysis.losses.daily import AVAILABILITIES, COVERAGE, ENERGIES, LOSSES, DailyLosses
from annpc.analysis.monitoring import Monitoring, SiteSummary, assess
from annpc.analysis.noise import DailyNoise
from annpc.analysis.training import Training
from annpc.analysis.wind import yearly_energy
from annpc.physics.air import STANDARD_DENSITY
from annpc.physics.weibull import Weibull
from annpc.schema import OK
from annpc.site.ratings import likely_ratings

CURVE_SPEEDS = np.arange(0, 25.01, 0.25)
_ENERGIES = [name for name in ENERGIES if name.endswith("_mwh")]
_FIGURES = ["rows", "clean_percent", "rated_power", "wmae", "mae"]
_COLUMNS = ["turbine_id", "status", *_ENERGIES, "events", "gap_percent", *_FIGURES, "report", "reason", "warnings"]
_BOOKS = [*COVERAGE, *AVAILABILITIES]


@dataclass(frozen=True)
class TrainingSummary:
    """What a fleet keeps of one turbine's training."""

    rows: int
    clean_percent: float
    rated_power: float
    rating_given: bool
    wmae: float
    mae: float
    weibull: Weibull
    noise: DailyNoise
    curve: list[float]  # kW, at `CURVE_SPEEDS`
    has_daily: bool
    warnings: Sequence[str] = ()
    neighbours: Sequence[str] = ()

    @classmethod
    def of(cls, training: Training, rating_given: bool) -> Self:
        model, test, flags = training.model, training.test, training.data["flag"]
        at = {"air_density": STANDARD_DENSITY} if known_density(model) else {}
        return cls(
            rows=len(flags),
            clean_percent=100 * float((flags == OK).mean()),
            rated_power=model.turbine_.rated_power,
            rating_given=rating_given,
            wmae=test.wmae,
            mae=test.mae,
            weibull=training.benchmark.climate,
            noise=DailyNoise.of(model),
            curve=site_curve(model, at)(CURVE_SPEEDS).tolist(),
            has_daily=False,
        )


@dataclass(frozen=True)
class FleetTurbine:
    """One turbine of a fleet. One that failed has only its reason."""

    name: str
    status: Literal["trained", "unchanged", "failed"]
    reason: str = ""
    report: str | None = None  # its page, as seen from the fleet's
    summary: TrainingSummary | None = None
    account: DailyLosses | None = None
    carried_over: bool = False  # from an earlier run, as this one did not include it


@dataclass(frozen=True)
class Fleet:
    table: pd.DataFrame  # a row a turbine, the greatest loss with a cause first
    shares: pd.DataFrame  # a column a turbine: its power, as a share of rated, at `CURVE_SPEEDS`
    monitoring: Monitoring | None
    carried_over: list[str]
    overview: SiteSummary | None
    neighbours: dict[str, Sequence[str]]


def rank_fleet(members: Sequence[FleetTurbine], monitored: bool) -> Fleet:
    summaries = {member.name: member.summary for member in members if member.summary}
    losses = {member.name: member.account for member in members if member.account}
    table = pd.DataFrame(map(_row, members)).set_index("turbine_id")
    shares = _shares(summaries)
    if summaries:
        winds = np.array([(each.weibull.scale, each.weibull.shape) for each in summaries.values()])
        table["gap_percent"] = gaps_to_median(shares, Weibull(*np.median(winds, axis=0)))
    monitoring = assess(losses) if losses else None
    if monitoring:
        table = table.join(monitoring.totals.set_index("turbine_id")[[*_ENERGIES, *_BOOKS]])
    if monitoring and monitored:
        table["events"] = monitoring.events["turbine_id"].value_counts().reindex(list(losses), fill_value=0)
    table = table.reset_index().reindex(columns=[*_COLUMNS, *_BOOKS])
    table = table.loc[table[LOSSES].sum(axis=1, min_count=1).sort_values(ascending=False, kind="stable").index]
    carried_over = [member.name for member in members if member.carried_over]
    return Fleet(
        table,
        shares,
        monitoring if monitored else None,
        carried_over,
        SiteSummary.of(monitoring) if monitoring else None,
        {name: each.neighbours for name, each in summaries.items()},
    )


def _row(member: FleetTurbine) -> dict[str, object]:
    row: dict[str, object] = {"turbine_id": member.name, "status": member.status}
    row |= {"reason": member.reason, "report": member.report}
    if member.summary:
        row |= {key: getattr(member.summary, key) for key in _FIGURES}
        row["warnings"] = " ".join(member.summary.warnings)
    return row


def _shares(summaries: dict[str, TrainingSummary]) -> pd.DataFrame:
    ratings = {name: each.rated_power for name, each in summaries.items()}
    ratings |= likely_ratings({name: ratings[name] for name, each in summaries.items() if not each.rating_given})
    return pd.DataFrame({name: pd.Series(each.curve, CURVE_SPEEDS) / ratings[name] for name, each in summaries.items()})


def gaps_to_median(shares: pd.DataFrame, climate: Weibull) -> pd.Series:
    """Return each curve's energy above that of the median curve [%], all in one wind."""

    def energy(curve: pd.Series) -> float:
        return yearly_energy(lambda speed: np.interp(speed, CURVE_SPEEDS, curve), climate, CURVE_SPEEDS[-1])

    return 100 * (shares.apply(energy) / energy(shares.median(axis=1)) - 1)
