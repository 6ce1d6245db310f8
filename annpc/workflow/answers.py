"""The operator's questions, from checkpoints and exports to written answers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from annpc.analysis.energy import aep
from annpc.analysis.monitoring import Monitoring, monitor
from annpc.analysis.upgrades import uplift
from annpc.errors import AnnpcError, quoted
from annpc.models.base import PowerCurveModel
from annpc.models.checkpoint import load
from annpc.output import to_csv, to_json
from annpc.report.answers import aep_page, uplift_page
from annpc.report.monitoring import monitoring_page
from annpc.scada.cleaning.options import iso_time
from annpc.scada.clock import require_time
from annpc.scada.datasheet import read_datasheet
from annpc.workflow.answer import Answer
from annpc.workflow.config import DataConfig
from annpc.workflow.loading import one_turbine, rows_for_model

OneOrEach = PowerCurveModel | dict[str, PowerCurveModel]
Spans = list[tuple[str, str]]


def load_models(path: Path) -> OneOrEach:
    """Load a checkpoint, or those of a fleet's folder by turbine."""
    if not (path / "fleet.csv").exists():
        return load(path)
    reports = pd.read_csv(path / "fleet.csv", dtype=str)["report"].dropna()  # a turbine that failed has none
    if reports.empty:
        raise AnnpcError(f"No turbine of the fleet in {path} was trained. See why in its fleet.html.")
    return {model.origin_["turbine_id"]: model for model in (load((path / report).parent) for report in reports)}


def rows_for_models(
    models: OneOrEach, source: Sequence[str], settings: Mapping[str, Any]
) -> tuple[pd.DataFrame, DataConfig]:
    if not isinstance(models, dict):
        return rows_for_model(models, source, settings)
    model = models.get(settings.get("turbine_id", "")) or models[min(models)]
    return rows_for_model(model, source, settings, expected_turbines=list(models))


def aep_answer(
    checkpoints: Sequence[Path],
    wind: Sequence[str],
    settings: Mapping[str, Any],
    warranted: Path | None,
    show: Callable[[pd.DataFrame], None],
    **options: Any,
) -> Answer:
    models = {str(path): load(path) for path in checkpoints}
    first = next(iter(models.values()))
    if not (wind or options["weibull"] or options["mean_speed"] is not None) and len(models) > 1:
        raise AnnpcError("To rank turbines they need one wind. Give --mean-speed, --weibull or --wind.")
    results = {}
    for name, model in models.items():
        series = rows_for_model(model, wind, settings, required=["wind_speed"])[0] if wind else None
        site = None if series is None else one_turbine(series, first.origin_.get("turbine_id"))
        if site is not None and model is first:
            show(site)
        results[name] = aep(model, series=site, warranted=warranted, **options)
    rows = [
        {"checkpoint": name, "aep_mwh": result.aep_mwh, "capacity_factor": result.capacity_factor}
        | (asdict(result.warranty) if result.warranty else {})
        for name, result in results.items()
    ]
    ranking = pd.DataFrame(rows).sort_values("aep_mwh", ascending=False)
    ranked = [{"checkpoint": name, **asdict(results[name])} for name in ranking["checkpoint"]]
    table = pd.concat({name: result.iec_table for name, result in results.items()}, names=["checkpoint"])
    files = {
        "aep.csv": to_csv(ranking),
        "aep_iec_table.csv": to_csv(table.reset_index(level=0)),
        "aep.json": to_json(ranked[0] | {"ranking": ranking}),
    }
    points = read_datasheet(warranted) if warranted else None
    return Answer(aep_page(results, models, ranking.iloc[:, :3], points), "aep.html", files)


def monitor_answer(models: OneOrEach, rows: pd.DataFrame, config: DataConfig) -> Answer:
    result = monitor(models, rows, **config.clean.model_dump(exclude_unset=True))
    answer = monitoring_answer(result, shared_model=not isinstance(models, dict))
    answer.page.source = rows.attrs.get("source", "")
    return answer


def monitoring_answer(result: Monitoring, shared_model: bool = False) -> Answer:
    totals = result.totals.drop(columns="turbine_id").sum().to_dict()
    files = {f"{name}.csv": to_csv(getattr(result, name)) for name in ("daily", "weekly", "monthly", "events")}
    files["monitor.json"] = to_json(totals | {"turbines": result.totals, "events": result.events})
    return Answer(monitoring_page(result, shared_model), "monitor.html", files)


def uplift_periods(
    rows: pd.DataFrame,
    before: Sequence[str],
    after: Sequence[str],
    change: str | None,
    alternate: float | None,
) -> tuple[Spans, Spans]:
    """Return the periods from START/END pairs, from the time of a change, or by alternating every few days."""
    if bool(before) != bool(after) or bool(before) + bool(change) + bool(alternate) != 1:
        raise AnnpcError("Give the periods one way: --change DATE, --before with --after, or --alternate DAYS.")
    if before:
        for text in (text for text in (*before, *after) if text.count("/") != 1):
            raise AnnpcError(f"{quoted([text])} is not a period such as 2024-01-01/2024-07-01.")
        return [text.partition("/")[::2] for text in before], [text.partition("/")[::2] for text in after]
    require_time(rows, "Uplift")
    first, last = rows["time"].min().floor("D"), rows["time"].max() + pd.Timedelta(seconds=1)
    if change:
        moment = pd.Timestamp(iso_time(change))
        if not first < moment < last:
            raise AnnpcError(f"--change {change} lies outside the data, {first:%Y-%m-%d} to {last:%Y-%m-%d}.")
        edges = [first, moment, last]
    else:
        edges = [*pd.date_range(first, last, freq=pd.Timedelta(days=alternate), inclusive="left"), last]
    spans = [(start.isoformat(), end.isoformat()) for start, end in pairwise(edges)]
    return spans[::2], spans[1::2]


def uplift_answer(
    models: OneOrEach, rows: pd.DataFrame, config: DataConfig, periods: tuple[Spans, Spans], **options: Any
) -> Answer:
    before, after = periods
    result = uplift(models, rows, before, after, **options, **config.clean.model_dump(exclude_unset=True))
    page = uplift_page(result)
    page.source = rows.attrs.get("source", "")
    return Answer(page, "uplift.html", {"uplift.csv": to_csv(result.bins), "uplift.json": to_json(asdict(result))})
