"""The fleet's summary files, of the turbines of this run and of those that an earlier run left in the folder."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from annpc.analysis.fleet import Fleet, FleetTurbine, rank_fleet
from annpc.analysis.owners_report import CommercialTerms
from annpc.datasets import la_haute_borne
from annpc.errors import AnnpcError, warn
from annpc.models.checkpoint import RUN_FILE
from annpc.output.guard import Destination
from annpc.output.text import to_csv
from annpc.report.fleet import fleet_page
from annpc.report.page import script
from annpc.site.folder import SCRIPT, TABLE, TURBINES, folder_name, listed_turbines
from annpc.workflow.config import BUILTIN
from annpc.workflow.fleet.config import FleetConfig
from annpc.workflow.fleet.record import Record
from annpc.workflow.fleet.stored_losses import read_losses
from annpc.workflow.monitoring_files import MONITORING_FILES, PAGE, monitoring_results
from annpc.workflow.results import Results

_PAGE = "fleet.html"
_CURVES = "fleet_curves.csv"
_REPORT_FOLDER = "monitor"
#: The report names up to this many sources of data, and counts any more.
_MAX_NAMED_SOURCES = 3


def summary_files(config: FleetConfig) -> list[str]:
    report_files = [f"{_REPORT_FOLDER}/{name}" for name in MONITORING_FILES] if config.wants_report else []
    return [_PAGE, TABLE, _CURVES, SCRIPT, *report_files]


def write_summary(
    turbines: Sequence[FleetTurbine], config: FleetConfig, terms: CommercialTerms, destination: Destination
) -> tuple[Results, Results | None]:
    """Write the fleet's page and tables, and the owner's report if it is asked for. Return both."""
    fleet = rank_fleet(sorted(turbines, key=lambda turbine: turbine.name), config.wants_report, terms.contract)
    results = Results(fleet_page(fleet), _PAGE, {TABLE: to_csv(fleet.table), _CURVES: to_csv(_curve_points(fleet))})
    report = None
    files: dict[str, str | bytes] = {}
    if fleet.monitoring:
        report = monitoring_results(fleet.monitoring, terms, source_in_words(config))
        report = replace(report, page=replace(report.page, notices=fleet.doubts))
        files = {f"{_REPORT_FOLDER}/{name}": content for name, content in report.contents().items()}
    elif (destination.folder / _REPORT_FOLDER / PAGE).exists():
        warn(
            f"The owner's report in {destination.folder / _REPORT_FOLDER} is that of an earlier run, and may be out of "
            "date. To renew it, run with --monitor on a period that has rows."
        )
    destination.write(files | {SCRIPT: script()} | results.contents())
    return results, report


def report_path(name: str) -> str:
    """Return the path of a turbine's page, from the fleet's folder."""
    return f"{TURBINES}/{folder_name(name)}/report.html"


def carried_over_turbines(out: Path, in_this_run: Collection[str], one_chosen: bool) -> list[FleetTurbine]:
    """Return the turbines of the earlier summary that this run leaves alone.

    A failure is carried over only if this run is plainly of a part of the fleet, since its file may have been removed.
    """
    try:
        listed = listed_turbines(out)
    except AnnpcError:  # there is no earlier summary
        return []
    turbines = []
    for row in listed[~listed["turbine_id"].isin(in_this_run)].itertuples():
        if row.status == "failed":
            turbines.append(FleetTurbine(row.turbine_id, "failed", row.reason))
        elif turbine := stored_turbine(out, row.turbine_id):
            turbines.append(turbine)
    is_partial_run = one_chosen or any(turbine.status != "failed" for turbine in turbines)
    return [replace(turbine, carried_over=True) for turbine in turbines] if is_partial_run else []


def stored_turbine(out: Path, name: str) -> FleetTurbine | None:
    """Return a turbine as its folder holds it, or None if the user has deleted that."""
    folder = out / TURBINES / folder_name(name)
    record = Record.read(folder)
    if record:
        losses = read_losses(folder, record)
        return FleetTurbine(name, "unchanged", report=report_path(name), summary=record.summary, losses=losses)
    if (folder / RUN_FILE).exists():
        return FleetTurbine(
            name, "unchanged", "Its record is missing. Run it again for its figures.", report_path(name)
        )
    return None


def _curve_points(fleet: Fleet) -> pd.DataFrame:
    """Return a row for each turbine and wind speed."""
    curves = fleet.shares.rename_axis(index="wind_speed", columns="turbine_id")
    points = pd.Series() if curves.empty else curves.unstack()
    return points.rename("share_of_rated").reset_index()


def source_in_words(config: FleetConfig) -> str:
    """Name the data without its folders, as the report is sent on to others."""
    credits = {BUILTIN + la_haute_borne.NAME: la_haute_borne.CREDIT}
    names = [credits.get(source) or Path(source).name for source in config.data]
    if len(names) > _MAX_NAMED_SOURCES:
        return f"{names[0]} and {len(names) - 1} more"
    return ", ".join(names)
