"""`annpc aep`: the annual energy production of one or more checkpoints in a given wind, ranked."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from annpc.analysis.aep import AnnualEnergy, EnergyRanking, aep
from annpc.documents.datasheet import read_datasheet
from annpc.errors import AnnpcError
from annpc.models.checkpoint import checkpoint_file
from annpc.models.registry import load
from annpc.output.text import to_csv, to_json
from annpc.report.aep import aep_page
from annpc.scada.formats.sources import existing_input_files
from annpc.workflow.config import Values
from annpc.workflow.loading import config_for_model, inputs_of, one_turbine, rows_for_model
from annpc.workflow.results import ProgressListener, Results, checked_destination

_FILES = ("aep.html", "aep.csv", "aep_iec_table.csv", "aep.json")


def run_aep(
    checkpoints: Sequence[Path],
    wind: Sequence[str],
    settings: Values,
    warranted: Path | None,
    out: Path | None,
    listener: ProgressListener,
    **options: Any,
) -> Results:
    """Compute each checkpoint's annual energy, and write the results to `out` if it is given.

    `wind` names files with a time series, which are read with `settings`. `warranted` is a manufacturer's curve to
    compare with. `options` go to `aep`, and may give the wind as a distribution instead.
    """
    models = {str(path): load(path) for path in checkpoints}
    is_wind_given = bool(wind) or bool(options["weibull"]) or options["mean_speed"] is not None
    if len(models) > 1 and not is_wind_given:
        raise AnnpcError("To rank turbines they need one wind. Give --mean-speed, --weibull or --wind.")
    first_model = next(iter(models.values()))

    input_files = [checkpoint_file(path) for path in checkpoints]
    if warranted:
        input_files += existing_input_files([warranted])
    if wind:
        input_files += inputs_of(wind, config_for_model(first_model, wind, settings), *models.values())
    destination = checked_destination(out, _FILES, input_files)

    energies = {}
    for name, model in models.items():
        series = None
        if wind:
            # Each model reads the files with its own settings, but all take the wind of the same turbine.
            rows = rows_for_model(model, config_for_model(model, wind, settings), required=["wind_speed"])
            series = one_turbine(rows, first_model.origin_.turbine_id)
            if model is first_model:
                listener.read(series)
        energies[name] = aep(model, series=series, warranted=warranted, **options)

    warranted_curve = read_datasheet(warranted) if warranted else None
    ranking = EnergyRanking(models, energies, warranted_curve)
    files = _data_files(ranking.table, energies)
    doubts = dict.fromkeys(doubt for model in models.values() for doubt in model.origin_.doubts)
    return Results(aep_page(ranking), "aep.html", files).with_doubts(doubts).written_to(destination)


def _data_files(ranking: pd.DataFrame, energies: dict[str, AnnualEnergy]) -> dict[str, str | bytes]:
    """Return the CSV and JSON files. The JSON has the details of the best checkpoint only."""
    best = ranking["checkpoint"].iloc[0]
    iec_tables = pd.concat({name: energy.iec_table for name, energy in energies.items()}, names=["checkpoint"])
    return {
        "aep.csv": to_csv(ranking),
        "aep_iec_table.csv": to_csv(iec_tables.reset_index(level=0)),
        "aep.json": to_json({"checkpoint": best, **asdict(energies[best]), "ranking": ranking}),
    }
