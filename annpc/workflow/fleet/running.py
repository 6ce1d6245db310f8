"""A whole fleet into one folder."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from annpc.analysis.fleet import CURVE_SPEEDS, gaps_to_median, likely_ratings
from annpc.analysis.monitoring import ENERGIES, Account, assess
from annpc.analysis.noise import DailyNoise
from annpc.errors import AnnpcError
from annpc.output import PARTIAL_SUFFIX, check_folder, to_csv
from annpc.physics.weibull import Weibull
from annpc.report.fleet import fleet_page
from annpc.workflow.answer import Answer
from annpc.workflow.answers import monitoring_answer
from annpc.workflow.config import ConfigSource, gather
from annpc.workflow.fleet.planning import FleetConfig, Job, plan
from annpc.workflow.fleet.scheduling import run_locally, run_on_cluster
from annpc.workflow.fleet.worker import DAILY, Outcome

_ENERGIES = [name for name in ENERGIES if name.endswith("_mwh")]
_FIGURES = ["rows", "clean_percent", "rated_power", "wmae", "mae"]
_COLUMNS = ["turbine_id", "status", *_ENERGIES, "events", "gap_percent", *_FIGURES, "report", "reason", "warnings"]


@dataclass(frozen=True)
class Resources:
    workers: int | None = None
    threads: int = 1
    scheduler: str | None = None


def run_fleet(
    source: ConfigSource,
    settings: Mapping[str, Any],
    out: Path,
    resources: Resources,
    progress: Callable[[int, Outcome | None], None],
) -> tuple[Answer, list[Outcome]]:
    """Bring the folder up to date. `progress` gets the number of turbines, then each outcome with it."""
    values, name = gather(source, settings)
    config = FleetConfig.parse(values, name)
    check_folder(out)
    out.mkdir(parents=True, exist_ok=True)
    out = out.resolve()
    scratch = out / ".shards"
    try:
        lock = FileLock(out / ".lock", timeout=0).acquire()
    except Timeout:
        raise AnnpcError(f"Another run is writing to {out}. Wait for it, or give --out another folder.") from None
    with lock:
        try:
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir()
            for leftover in (*out.glob(f".*{PARTIAL_SUFFIX}"), *out.glob(f"monitor/.*{PARTIAL_SUFFIX}")):
                leftover.unlink()
            jobs, outcomes = plan(values, config, out, scratch, resources.threads), []
            progress(len(jobs), None)
            address = resources.scheduler
            for outcome in run_on_cluster(jobs, address) if address else run_locally(jobs, resources.workers):
                outcomes.append(outcome)
                progress(len(jobs), outcome)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        answer = _summarise(jobs, sorted(outcomes, key=lambda outcome: outcome.name), out, config.monitor is not None)
        answer.save(out)
    return answer, outcomes


def _summarise(jobs: Sequence[Job], outcomes: Sequence[Outcome], out: Path, monitored: bool) -> Answer:
    rows, curves, climates, accounts = [], {}, [], {}
    summaries = {outcome.name: outcome.summary for outcome in outcomes if outcome.summary}
    estimated = {name: each["rated_power"] for name, each in summaries.items() if not each["rating_given"]}
    ratings = {name: each["rated_power"] for name, each in summaries.items()} | likely_ratings(estimated)
    for job, outcome in zip(jobs, outcomes, strict=True):
        row: dict[str, Any] = {"turbine_id": job.name, "status": outcome.status, "reason": outcome.reason}
        if summary := outcome.summary:
            row |= {key: summary[key] for key in _FIGURES} | {"warnings": " ".join(summary["warnings"])}
            row["report"] = (job.folder / "report.html").relative_to(out).as_posix()
            curves[job.name] = pd.Series(summary["curve"], CURVE_SPEEDS) / ratings[job.name]
            climates.append(summary["weibull"])
            if summary["has_daily"]:
                daily = pd.read_csv(job.folder / DAILY, index_col="date", parse_dates=True)
                row |= daily[_ENERGIES].sum().to_dict()
                accounts[job.name] = Account(daily, DailyNoise(**summary["noise"]), summary["rated_power"])
        rows.append(row)
    table, shares = pd.DataFrame(rows).reindex(columns=_COLUMNS), pd.DataFrame(curves)
    if curves:
        climate = Weibull(**pd.DataFrame(climates).median())
        table["gap_percent"] = table["turbine_id"].map(gaps_to_median(shares, climate))
    monitored = monitored and bool(accounts)
    if monitored:
        result = assess(accounts)
        monitoring_answer(result).save(out / "monitor")
        counts = result.events["turbine_id"].value_counts().reindex(list(accounts), fill_value=0)
        table["events"] = table["turbine_id"].map(counts)
    table = table.sort_values("lost_mwh", ascending=False, kind="stable")
    points = shares.rename_axis(index="wind_speed", columns="turbine_id").unstack() if curves else pd.Series()
    files = {"fleet.csv": to_csv(table), "fleet_curves.csv": to_csv(points.rename("share_of_rated").reset_index())}
    return Answer(fleet_page(table, shares, monitored), "fleet.html", files)
