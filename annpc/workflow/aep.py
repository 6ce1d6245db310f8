"""From checkpoints and a wind to their annual energy."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from annpc.analysis.aep import EnergyRanking, aep
from annpc.documents.datasheet import read_datasheet
from annpc.errors import AnnpcError
from annpc.models.checkpoint import checkpoint_file
from annpc.models.registry import load
from annpc.output.text import to_csv, to_json
from annpc.report.aep import aep_page
from annpc.scada.formats.sources import files_in
from annpc.workflow.config import Values
from annpc.workflow.loading import config_for_model, inputs_of, one_turbine, rows_for_model
from annpc.workflow.results import ProgressListener, Results, claim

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
    """`options` are those of `aep`."""
    models = {str(path): load(path) for path in checkpoints}
    if not (wind or options["weibull"] or options["mean_speed"] is not None) and len(models) > 1:
        raise AnnpcError("To rank turbines they need one wind. Give --mean-speed, --weibull or --wind.")
    first = next(iter(models.values()))
    inputs = [*map(checkpoint_file, checkpoints), *files_in([warranted] if warranted else [])]
    inputs += inputs_of(wind, config_for_model(first, wind, settings), *models.values()) if wind else []
    destination = claim(out, _FILES, inputs)

    results = {}
    for name, model in models.items():
        series = None
        if wind:
            rows = rows_for_model(model, config_for_model(model, wind, settings), required=["wind_speed"])
            series = one_turbine(rows, first.origin_.turbine_id)
            if model is first:
                listener.read(series)
        results[name] = aep(model, series=series, warranted=warranted, **options)
    ranking = EnergyRanking(models, results, read_datasheet(warranted) if warranted else None)
    best = ranking.table["checkpoint"].iloc[0]
    table = pd.concat({name: result.iec_table for name, result in results.items()}, names=["checkpoint"])
    files = {
        "aep.csv": to_csv(ranking.table),
        "aep_iec_table.csv": to_csv(table.reset_index(level=0)),
        "aep.json": to_json({"checkpoint": best, **asdict(results[best]), "ranking": ranking.table}),
    }
    return Results(aep_page(ranking), "aep.html", files).written_to(destination)
