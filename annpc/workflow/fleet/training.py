"""Bring one turbine's folder up to date: its power curve, and its model of power from the neighbours.

Each is learnt again only if what it is learnt from has changed. The folder's record holds a fingerprint of that.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from annpc.analysis.fleet import Status, TrainingSummary
from annpc.cleaning.exclusions import excluded_sectors, in_any_sector
from annpc.cleaning.flagging import FlaggedRows
from annpc.cleaning.options import CleanOptions
from annpc.errors import AnnpcError, collected_warnings, warn
from annpc.models.base import PowerCurveModel
from annpc.models.changes.change import LEVEL_KINDS, Change, of_kinds
from annpc.models.checkpoint import RUN_FILE
from annpc.models.registry import load
from annpc.output.scratch import locked
from annpc.scada.derivation import possible_values
from annpc.site.folder import NEIGHBOURS, SCRIPT, folder_name
from annpc.site.level_attribution import is_turbine_change
from annpc.site.neighbour_model import NeighbourModel
from annpc.site.reference_signals import ReferenceSignals
from annpc.site.sensor_events import SensorEvent, without_sensor_errors
from annpc.turbine import Turbine
from annpc.version import __version__
from annpc.workflow.fleet.lenders import lenders_among
from annpc.workflow.fleet.record import DAILY, RECORD, Record, digest, stored_northing, table_digest
from annpc.workflow.fleet.scanning import TrainingData
from annpc.workflow.loading import ratings_of
from annpc.workflow.training import SELECTION_FILES, train_on, training_results

Files = dict[str, str | bytes]


@dataclass(frozen=True)
class TrainedTurbine:
    status: Status
    keeps_losses: bool = False  # those in its folder stand, as they were worked out with neighbours that this run lacks


def train_turbine(data: TrainingData) -> TrainedTurbine:
    with locked(data.job.folder, wait=True):  # a worker of a run that was killed may still be writing
        return _update_folder(data)


def north_correction_in_words(size: float, start: pd.Timestamp, end: pd.Timestamp) -> str:
    return f"north is corrected by {-size:+.0f}° from {start:%Y-%m-%d} to {end:%Y-%m-%d}."


def _update_folder(data: TrainingData) -> TrainedTurbine:
    job = data.job
    earlier = Record.read(job.folder)
    keeps_neighbours = bool(earlier and _neighbours_are_left_out(earlier, data))
    north = earlier.north if earlier and keeps_neighbours else list(data.neighbourhood.north or ())
    for step in north:
        warn(f"For training, its {north_correction_in_words(step.size, step.start, step.end)}")

    signals = data.neighbourhood.signals()
    site_fingerprint = earlier.site_fingerprint if earlier and keeps_neighbours else _neighbours_fingerprint(signals)
    fingerprint_of = partial(_curve_fingerprint, data, north, site_fingerprint)
    files: Files = {}
    model = _stored_model(job.folder, earlier)
    if earlier and model and earlier.fingerprint == fingerprint_of(model):
        status: Status = "unchanged"
        record = earlier
    else:
        status = "trained"
        flagged = _with_north_corrected(data.load_flagged(), north, job.config.clean)
        model, record, files = _learn_curve(data, flagged, signals)
        record = replace(record, fingerprint=fingerprint_of(model), north=north)

    if earlier and keeps_neighbours:
        record = record.with_neighbours(earlier.summary.neighbours, earlier.site_fingerprint)
        files[NEIGHBOURS] = (job.folder / NEIGHBOURS).read_bytes()
    else:
        record, neighbour_files = _learn_from_neighbours(data, signals, model.turbine_, record)
        files |= neighbour_files

    record = record.with_files(files)
    if record != earlier:
        outdated = {DAILY, NEIGHBOURS, *SELECTION_FILES} - record.files.keys()
        files[RECORD] = record.to_json()  # written last, so that it never lists a file that is not there yet
        job.destination(job.config.input_files(), outdated).write(files)
    return TrainedTurbine(status, keeps_losses=keeps_neighbours and status == "unchanged")


def _stored_model(folder: Path, record: Record | None) -> PowerCurveModel | None:
    """Return the folder's model, if all its files are as they were written."""
    return load(folder) if record and record.matches_files_in(folder) else None


def _curve_fingerprint(
    data: TrainingData, north: Sequence[SensorEvent], site_fingerprint: str, model: PowerCurveModel
) -> str:
    """Other turbines count only where they have had a say: on the cause of a change, or as possible lenders."""
    settings = [__version__, data.job.config.model_dump_json(), data.job.monitored.model_dump_json()]
    others = [digest((folder / RUN_FILE).read_bytes()) for folder in data.lender_folders]
    if of_kinds(model.history_, LEVEL_KINDS):
        others.append(site_fingerprint)
    return digest(json.dumps([*settings, data.data_digest, stored_northing(north), *others]))


def _with_north_corrected(flagged: FlaggedRows, north: Sequence[SensorEvent], options: CleanOptions) -> FlaggedRows:
    """Correct the directions, and with them which rows lie in an excluded sector."""
    (turbine,) = flagged.turbines
    (flags,) = flagged.flags
    table = without_sensor_errors(flagged.table, north)
    sectors = excluded_sectors(options, table, turbine)
    if north and sectors:
        in_sector = in_any_sector(possible_values(table, "wind_direction"), sectors)
        flags = replace(flags, masks=flags.masks | {"excluded_sector": in_sector})
        table = table.assign(flag=flags.first)
    return FlaggedRows(table, [turbine], [flags])


def _learn_curve(
    data: TrainingData, flagged: FlaggedRows, neighbours: ReferenceSignals
) -> tuple[PowerCurveModel, Record, Files]:
    """Train as `annpc train` does. Return the model, a new record with no fingerprint yet, and the files of the run."""
    config = data.job.config

    def neighbours_blame_turbine(change: Change) -> bool:
        return data.reference is not None and is_turbine_change(data.reference.load(), neighbours, change)

    with collected_warnings() as texts:
        lenders = lenders_among(data.lender_folders, config.model)
        training = train_on(flagged, config, is_turbine_change=neighbours_blame_turbine, lenders=lenders)
        model = training.model
        if model.borrowing_:
            warn(f"It has only days of data, so it borrows the curve of {model.borrowing_.lender}.")
        elif data.lack_of_rows:
            raise AnnpcError(data.lack_of_rows)
        for change in model.history_:
            warn(f"In training, {change.in_words()}.")
        summary = TrainingSummary.of(training, rating_given="rated_power" in ratings_of(config))
        files = training_results(training, config).contents(shared_script=f"../../{SCRIPT}")
    return model, Record("", summary, training_warnings=sorted(set(texts))), files


def _neighbours_are_left_out(earlier: Record, data: TrainingData) -> bool:
    """Tell whether this is a rerun without the data of the turbine's neighbours, which are still in the fleet."""
    job = data.job
    neighbours = earlier.summary.neighbours
    if not job.seeks_neighbours or data.neighbourhood.neighbours or set(neighbours) & set(job.all_turbines):
        return False
    still_in_the_fleet = any((job.folder.parent / folder_name(name)).is_dir() for name in neighbours)
    return still_in_the_fleet and earlier.matches_file(job.folder / NEIGHBOURS)


def _learn_from_neighbours(
    data: TrainingData, signals: ReferenceSignals, turbine: Turbine, record: Record
) -> tuple[Record, Files]:
    """Return the record with its neighbours brought up to date, and the file of the neighbour model if it is new."""
    fingerprint = _neighbours_fingerprint(signals)
    if NEIGHBOURS in record.files and record.site_fingerprint == fingerprint:
        return record, {}

    without_neighbours = record.with_neighbours([], fingerprint).without_file(NEIGHBOURS)
    if not (signals and data.reference):
        return without_neighbours, {}
    own_signals = without_sensor_errors(data.reference.load(), data.neighbourhood.north or ())
    try:
        model = NeighbourModel.learn(own_signals, signals, turbine, data.job.config.seed)
    except AnnpcError as error:
        warn(f"Its neighbours cannot stand in for it. {error}")
        return without_neighbours, {}
    return record.with_neighbours(model.neighbours, fingerprint), {NEIGHBOURS: model.to_bytes()}


def _neighbours_fingerprint(signals: ReferenceSignals) -> str:
    """It covers the neighbours' names and order, their values, and the times of those."""
    return digest(json.dumps([(name, table_digest(table.reset_index())) for name, table in signals.items()]))
