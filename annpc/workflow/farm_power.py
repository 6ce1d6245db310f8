"""Get a whole farm's power: from its turbines' rows and their losses, or from a table that has it as one column."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from annpc.analysis.farm.power import FarmPower, TurbinePower
from annpc.analysis.losses.outside_estimate import OutsideWind
from annpc.analysis.losses.periods import period_losses
from annpc.analysis.losses.validated import validate
from annpc.analysis.wind_source import for_the_accounts
from annpc.cleaning.exclusions import excluded_times
from annpc.errors import AnnpcError, collected_warnings, quoted, said_once, warn
from annpc.output.scratch import Scratch
from annpc.scada.outside_wind.reading import one_row_for_each_time, read_farm_table
from annpc.scada.provenance import KILOWATTS, Provenance
from annpc.scada.time.period import in_period
from annpc.scada.time.sampling import sampling_step
from annpc.schema import OK
from annpc.site.neighbourhood import ALONE
from annpc.site.outside_wind import HOUR
from annpc.workflow.config import BUILTIN, Values
from annpc.workflow.fleet.config import FleetConfig
from annpc.workflow.fleet.planning import Job, plan_jobs
from annpc.workflow.fleet.scanning import TurbineScan, scan_turbines
from annpc.workflow.fleet.workers import Resources, Workers
from annpc.workflow.training import clean_for_training, configured_model

#: The turbines' own curves only value their losses, a few percent of the energy. Bins do that in a tenth of the time.
TURBINE_MODEL = "iec-bins"
#: The quantile of a table's power that stands for the farm's rating, if none is given. A few spikes do not move it.
RATING_QUANTILE = 0.999


def farm_table(config: FleetConfig, table: pd.DataFrame | None, required: tuple[str, ...]) -> pd.DataFrame:
    """Read the config's data, or the table that stands in for it, as one series of a farm's power."""
    if config.data and config.data[0].startswith(BUILTIN):
        raise AnnpcError(f"{config.data[0]} holds turbines' rows. Give an outside wind for them with --wind.")
    source = config.data if table is None else table
    rows = read_farm_table(source, config.read, required, config.turbine.given, site_zone=config.time_zone)
    return one_row_for_each_time(rows)


def power_of_table(rows: pd.DataFrame, config: FleetConfig) -> FarmPower:
    """`start`, `end` and the excluded periods choose the power to learn from."""
    provenance = Provenance.of(rows)
    power = in_period(rows, config.start, config.end).set_index("time")["power"]
    for start, end in zip(*excluded_times(config.clean), strict=True):
        power = power[(power.index < start) | (power.index >= end)]
    is_percent = provenance.power_unit != KILOWATTS
    rated_power = config.turbine.rated_power or (100 if is_percent else power.quantile(RATING_QUANTILE))
    if not rated_power > 0:
        raise AnnpcError(f"{provenance.source} has no power above zero. Check the choice of columns.")
    return FarmPower.of_table(power, float(rated_power), provenance)


def hourly_power(
    values: Values, config: FleetConfig, table: pd.DataFrame | None, wind: pd.DataFrame, resources: Resources
) -> FarmPower:
    """Take the data for turbines' rows or, if it has no wind speed, for the farm's power alone."""
    try:
        return _power_of_turbines(values, config, table, for_the_accounts(wind), resources)
    except AnnpcError:
        if not _has_power_alone(config, table):
            raise
    power = power_of_table(farm_table(config, table, required=("power",)), config)
    step = sampling_step(power.rows.index.to_series())
    if step and step > HOUR:
        raise AnnpcError(
            f"The farm's power has a row every {step / HOUR:g} hours, and a curve needs one at least every hour. "
            "Export it in shorter steps."
        )
    return replace(power, rows=power.rows.resample("h").mean())


def _has_power_alone(config: FleetConfig, table: pd.DataFrame | None) -> bool:
    try:
        with collected_warnings():
            return "wind_speed" not in farm_table(config, table, required=("power",))
    except AnnpcError:
        return False


def _power_of_turbines(
    values: Values, config: FleetConfig, table: pd.DataFrame | None, wind: OutsideWind, resources: Resources
) -> FarmPower:
    with TemporaryDirectory() as folder, Scratch(Path(folder, "shards")) as scratch:
        jobs = plan_jobs({"model": TURBINE_MODEL} | values, config, Path(folder), scratch, table)
        jobs = {name: job for name, job in jobs.items() if config.turbine_id in (None, name)}
        jobs = _without_those_retired_before(config.start, jobs)
        workers = Workers(resources, scratch, len(jobs))
        try:
            scans = scan_turbines(jobs, workers)
            turbines = workers.run(partial(_power_of_turbine, load_wind=workers.store(wind)), scans)
        finally:
            workers.stop()
    for name, failure in workers.failures.items():
        raise AnnpcError(f"The farm's power needs every turbine, and {quoted([name])} failed: {failure.reason}")
    for text in said_once({name: sorted(texts) for name, texts in workers.warnings.items()}):
        warn(text)
    return FarmPower.of_turbines(turbines)


def _without_those_retired_before(start: str | None, jobs: dict[str, Job]) -> dict[str, Job]:
    """They have no rows to learn from. Those that were retired later are left out when the farm is summed."""
    retired = [
        name
        for name, job in jobs.items()
        if start and job.config.retired and pd.Timestamp(job.config.retired) <= pd.Timestamp(start)
    ]
    if len(retired) == len(jobs):
        raise AnnpcError("Every turbine was retired before the start. Check the dates.")
    for name in retired:
        warn(f"{name} is retired, and is left out of the farm.")
    return {name: job for name, job in jobs.items() if name not in retired}


def _power_of_turbine(scan: TurbineScan, load_wind: Callable[[], OutsideWind]) -> TurbinePower:
    config = scan.job.config
    rows = in_period(in_period(scan.load_rows(), config.start, config.end), config.commissioned, config.retired)
    provenance = Provenance.of(rows)
    if provenance.power_unit != KILOWATTS:
        raise AnnpcError("Its power is in percent, which cannot be added up. Give its --rated-power.")
    flagged = clean_for_training(rows, config)
    (turbine,) = flagged.turbines
    healthy = flagged.table[flagged.table["flag"] == OK]
    model = configured_model(config, config.model, turbine).fit(healthy, healthy["power"])
    losses = period_losses(model, validate(model, rows, config.clean), ALONE, outside_wind=load_wind())
    return TurbinePower.of(losses, provenance.doubts)
