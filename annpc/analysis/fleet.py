"""A fleet's results: what it keeps of each turbine's training, and the table that ranks the turbines.

The table has each turbine's lost energy, its count of lasting losses, and its curve's gap to the fleet's median.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd

from annpc.analysis.availability import Contract
from annpc.analysis.conditions import known_density, site_curve
from annpc.analysis.losses.daily import AVAILABILITIES, COVERAGE, ENERGIES, LOSSES, DailyLosses
from annpc.analysis.monitoring import AbsentTurbine, assess
from annpc.analysis.monitoring_result import Monitoring, SiteSummary
from annpc.analysis.noise import DailyNoise
from annpc.analysis.training import Training
from annpc.analysis.wind import yearly_energy
from annpc.errors import said_once
from annpc.physics.air import STANDARD_DENSITY
from annpc.physics.weibull import Weibull
from annpc.scada.time.period import ReportPeriod
from annpc.schema import OK
from annpc.site.ratings import likely_ratings

Status = Literal["trained", "unchanged", "failed"]
#: m/s. The speeds at which the turbines' curves are compared, as in fleet_curves.csv.
CURVE_SPEEDS = np.arange(0, 25.01, 0.25)

_ENERGY_COLUMNS = [name for name in ENERGIES if name.endswith("_mwh")]
_TRAINING_COLUMNS = ["rows", "clean_percent", "rated_power", "wmae", "mae"]
#: Of fleet.csv, in order.
_COLUMNS = [
    "turbine_id",
    "status",
    *_ENERGY_COLUMNS,
    "events",
    "gap_percent",
    *_TRAINING_COLUMNS,
    "report",
    "reason",
    "warnings",
    *COVERAGE,
    *AVAILABILITIES,
]


@dataclass(frozen=True)
class TrainingSummary:
    """What a fleet keeps of one turbine's training. Its folder stores these fields by name."""

    rows: int
    clean_percent: float
    rated_power: float
    rating_given: bool  # by the user, rather than estimated
    wmae: float
    mae: float
    weibull: Weibull
    noise: DailyNoise
    curve: list[float]  # kW, at `CURVE_SPEEDS`
    has_daily: bool = False  # whether its folder holds daily losses
    warnings: Sequence[str] = ()
    neighbours: Sequence[str] = ()
    doubts: Sequence[str] = ()  # of the units that were guessed in reading it
    in_service: Sequence[str | None] = ()  # when it was commissioned and retired

    @classmethod
    def of(cls, training: Training, rating_given: bool) -> Self:
        model = training.model
        flags = training.data["flag"]
        conditions = {"air_density": STANDARD_DENSITY} if known_density(model) else {}
        curve = site_curve(model, conditions)
        return cls(
            rows=len(flags),
            clean_percent=100 * float((flags == OK).mean()),
            rated_power=model.turbine_.rated_power,
            rating_given=rating_given,
            wmae=training.test.wmae,
            mae=training.test.mae,
            weibull=training.benchmark.climate,
            noise=DailyNoise.of(model),
            curve=curve(CURVE_SPEEDS).tolist(),
            doubts=[doubt.in_words() for doubt in model.origin_.doubts],
            in_service=[model.origin_.cleaning.commissioned, model.origin_.cleaning.retired],
        )


@dataclass(frozen=True)
class FleetTurbine:
    """One turbine of a fleet. One that failed has only its reason."""

    name: str
    status: Status
    reason: str = ""
    report: str | None = None  # the path of its page, from the fleet's folder
    summary: TrainingSummary | None = None
    losses: DailyLosses | None = None
    carried_over: bool = False  # from an earlier run, as this one did not include it


@dataclass(frozen=True)
class Fleet:
    table: pd.DataFrame  # a row for each turbine, the greatest loss with a cause first
    shares: pd.DataFrame  # a column for each turbine: its power, as a share of rated, at `CURVE_SPEEDS`
    monitoring: Monitoring | None  # only if the owner's report is asked for
    carried_over: list[str]
    site_summary: SiteSummary | None
    neighbours: dict[str, Sequence[str]]
    # Each of these stands once, with the names of its turbines.
    doubts: list[str]
    other_warnings: list[str]


def rank_fleet(turbines: Sequence[FleetTurbine], monitored: bool, contract: Contract | None = None) -> Fleet:
    """Make the fleet's tables. `monitored` asks for the owner's report, and adds the count of events."""
    summaries = {turbine.name: turbine.summary for turbine in turbines if turbine.summary}
    losses = {turbine.name: turbine.losses for turbine in turbines if turbine.losses}
    table = pd.DataFrame([_row(turbine) for turbine in turbines]).set_index("turbine_id")

    shares = _curves_as_shares(summaries)
    if summaries:
        table["gap_percent"] = gaps_to_median(shares, _median_wind(summaries))

    absent = {
        name: AbsentTurbine(ReportPeriod(*each.in_service), each.noise.usual_mw(each.rated_power))
        for name, each in summaries.items()
        if name not in losses and monitored
    }
    monitoring = assess(losses, absent=absent, contract=contract) if losses else None
    if monitoring:
        totals = monitoring.totals.set_index("turbine_id")
        table = table.join(totals[[*_ENERGY_COLUMNS, *COVERAGE, *AVAILABILITIES]])
    if monitoring and monitored:
        table["events"] = monitoring.events["turbine_id"].value_counts().reindex(list(losses), fill_value=0)

    table = table.reset_index().reindex(columns=_COLUMNS)
    lost_with_cause = table[LOSSES].sum(axis=1, min_count=1)
    return Fleet(
        table=table.loc[lost_with_cause.sort_values(ascending=False, kind="stable").index],
        shares=shares,
        monitoring=monitoring if monitored else None,
        carried_over=[turbine.name for turbine in turbines if turbine.carried_over],
        site_summary=SiteSummary.of(monitoring) if monitoring else None,
        neighbours={name: summary.neighbours for name, summary in summaries.items()},
        doubts=said_once({name: summary.doubts for name, summary in summaries.items()}),
        other_warnings=said_once(
            {name: [text for text in each.warnings if text not in each.doubts] for name, each in summaries.items()}
        ),
    )


def gaps_to_median(shares: pd.DataFrame, climate: Weibull) -> pd.Series:
    """Return each curve's energy above that of the median curve [%], all in one wind."""
    energies = shares.apply(_yearly_energy, climate=climate)
    median_energy = _yearly_energy(shares.median(axis=1), climate)
    return 100 * (energies / median_energy - 1)


def _yearly_energy(curve: pd.Series, climate: Weibull) -> float:
    return yearly_energy(lambda speed: np.interp(speed, CURVE_SPEEDS, curve), climate, CURVE_SPEEDS[-1])


def _median_wind(summaries: Mapping[str, TrainingSummary]) -> Weibull:
    scale = np.median([summary.weibull.scale for summary in summaries.values()])
    shape = np.median([summary.weibull.shape for summary in summaries.values()])
    return Weibull(scale, shape)


def _row(turbine: FleetTurbine) -> dict[str, object]:
    row: dict[str, object] = {
        "turbine_id": turbine.name,
        "status": turbine.status,
        "reason": turbine.reason,
        "report": turbine.report,
    }
    if turbine.summary:
        row |= {column: getattr(turbine.summary, column) for column in _TRAINING_COLUMNS}
        row["warnings"] = " ".join(turbine.summary.warnings)
    return row


def _curves_as_shares(summaries: Mapping[str, TrainingSummary]) -> pd.DataFrame:
    """Divide each curve by its rated power. Estimated ratings that are nearly the same are taken as one."""
    ratings = {name: summary.rated_power for name, summary in summaries.items()}
    estimated = {name: ratings[name] for name, summary in summaries.items() if not summary.rating_given}
    ratings |= likely_ratings(estimated)
    curves = {name: pd.Series(summary.curve, CURVE_SPEEDS) / ratings[name] for name, summary in summaries.items()}
    return pd.DataFrame(curves)
