"""The work of `annpc farm-curve`: learn the whole farm's power from an outside wind, and give its long-term energy."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import pandas as pd

from annpc.analysis.farm.curve import FarmCurve
from annpc.analysis.farm.electrical import electrical_loss_percent
from annpc.analysis.farm.long_term import LongTerm
from annpc.analysis.wind_source import source_name
from annpc.documents.meter import Meter
from annpc.models.base import PowerCurveModel
from annpc.models.checkpoint import RUN_FILE
from annpc.output.text import to_csv
from annpc.output.workbook import to_xlsx
from annpc.report.farm_curve import FarmReport
from annpc.scada.formats.sources import find_files
from annpc.scada.provenance import KILOWATTS, Provenance
from annpc.schema import PathLike
from annpc.site.outside_wind import by_hour
from annpc.turbine import Turbine
from annpc.workflow.config import ConfigSource, Values, collect_settings
from annpc.workflow.farm_power import farm_table, hourly_power, power_of_table
from annpc.workflow.fleet.config import FleetConfig
from annpc.workflow.fleet.running import with_tables_as_files
from annpc.workflow.fleet.summary import source_in_words
from annpc.workflow.fleet.workers import Resources
from annpc.workflow.results import SILENT, ProgressListener, Results, check_not_a_run, checked_destination
from annpc.workflow.training import training_inputs

PAGE = "farm_curve.html"
WORKBOOK = "farm_curve.xlsx"
BUDGET = "budget.csv"

Source: TypeAlias = ConfigSource | pd.DataFrame


@dataclass(frozen=True)
class FarmRun:
    """What `train_farm_curve` returns.

    Attributes
    ----------
    model
        The power of the whole farm with every turbine running. Give `predict` the outside wind with its `time`.
    long_term
        With `gross_mwh`, `p50_mwh`, `p90_mwh`, `p90_one_year_mwh`, `losses_percent`, `electrical_loss_percent`, and the
        tables `years`, `months` and `uncertainty`. It is None where the wind has under three whole years.
    """

    model: PowerCurveModel
    long_term: LongTerm | None


def train_farm_curve(
    source: Source,
    out: PathLike | None = None,
    *,
    wind: Any = None,
    workers: int | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    **settings: Any,
) -> FarmRun:
    """Do what `annpc farm-curve` does: learn the whole farm's power from a wind measured or modelled elsewhere.

    Parameters
    ----------
    source
        With `wind`, the turbines' rows as `train_fleet` takes them, or the farm's power alone. Without, one table of
        the farm's power and an outside wind.
    out
        A folder for the checkpoint, the page, the workbook and the budget.
    wind
        A file or a table of a reanalysis, past forecasts or a mast.
    workers, threads, scheduler
        As for `train_fleet`.
    **settings
        Config keys: those of `train_fleet`, and `meter`, a file of the grid meter's energy.

    Returns
    -------
    FarmRun
        With the `model`, and the `long_term` energy.

    Examples
    --------
    >>> rows = annpc.datasets.simulate_scada(days=60)[["time", "wind_speed", "power"]]
    >>> run = annpc.train_farm_curve(rows)
    >>> print(run.model.curve(10) > run.model.curve(6), run.long_term)
    [ True] None
    """
    if isinstance(settings.get("turbine"), Turbine):
        settings["turbine"] = asdict(settings["turbine"])
    if wind is not None:
        settings["wind"] = wind
    with TemporaryDirectory() as temporary:
        settings = with_tables_as_files(settings, Path(temporary))
        run, _ = run_farm_curve(source, settings, out, Resources(workers, threads, scheduler), SILENT)
    return run


def run_farm_curve(
    source: Source,
    settings: Values,
    out: PathLike | None,
    resources: Resources,
    listener: ProgressListener,
) -> tuple[FarmRun, Results]:
    """Return the run and its files, which are written if there is an `out`."""
    table = source if isinstance(source, pd.DataFrame) else None
    values, config_name = collect_settings([] if isinstance(source, pd.DataFrame) else source, settings)
    config = FleetConfig.parse(values, config_name)
    check_not_a_run(Path(out) if out else None)
    inputs = [*training_inputs(config, config_name), *config.other_files()]
    destination = checked_destination(out, [PAGE, WORKBOOK, RUN_FILE, BUDGET], inputs, outdated=[BUDGET])
    meter = Meter.read(find_files([config.meter]), config.time_zone) if config.meter else None
    wind = config.wind.read() if config.wind else None

    if wind is None:
        rows = farm_table(config, table, required=("wind_speed", "power"))
        listener.read(rows)
        power, provenance = power_of_table(rows, config), Provenance.of(rows)
        wind_rows = rows.drop(columns="power").set_index("time")
    else:
        listener.read(wind)
        listener.step("Working out the turbines' losses")
        power = hourly_power(values, config, table, wind, resources)
        provenance = replace(Provenance.of(wind), power_unit=power.unit, doubts=power.doubts)
        wind_rows = by_hour(wind)

    listener.step("Learning the farm's curve")
    curve = FarmCurve.learn(power, wind_rows, provenance, config.seed)
    has_energy = power.unit == KILOWATTS
    electrical_loss = electrical_loss_percent(power.rows["produced"], meter) if meter and has_energy else None
    run = FarmRun(curve.model, LongTerm.of(curve, electrical_loss) if has_energy else None)
    sources = [source_in_words(config), "" if wind is None else f"Wind: {source_name(wind)}"]
    results = _results(FarmReport(curve, run.long_term, " · ".join(filter(None, sources))))
    return run, results.with_doubts(provenance.doubts).written_to(destination)


def _results(report: FarmReport) -> Results:
    page = report.page()
    files: dict[str, str | bytes] = {
        RUN_FILE: report.curve.model.checkpoint().to_bytes(),
        WORKBOOK: to_xlsx(report.sheets(), page.title),
    }
    if report.long_term:
        budget = report.long_term.months[["month", "p50_mwh"]].round(1)
        files[BUDGET] = to_csv(budget.rename(columns={"p50_mwh": "budget [MWh]"}))
    return Results(page, PAGE, files)
