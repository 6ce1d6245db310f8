"""From a manufacturer's curve, or the four ratings, to a checkpoint."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd

from annpc.analysis.datasheet import draw_from_ratings, fit_datasheet
from annpc.documents.datasheet import read_datasheet
from annpc.models.checkpoint import RUN_FILE
from annpc.output.text import to_csv, to_json
from annpc.report.datasheet import datasheet_page
from annpc.workflow.config import ConfigSource, RunConfig, Values, gather
from annpc.workflow.loading import inputs_of
from annpc.workflow.results import Results, check_not_a_run, claim

_FILES = ("curve.html", RUN_FILE, "curve.csv", "curve.json")


def run_datasheet(source: ConfigSource, settings: Values, out: Path | None) -> Results:
    config = RunConfig.parse(*gather(source, settings))
    check_not_a_run(out)
    destination = claim(out, _FILES, inputs_of(source, config))
    name = config.model if "model" in config.model_fields_set else None
    options = {"random_state": config.seed, **config.model_options}
    if config.data:
        fit = fit_datasheet(read_datasheet(config.data, config.read), config.turbine.given, name, options)
    else:
        fit = draw_from_ratings(config.turbine.given, name, options)
    model, speed = fit.model, fit.speeds[::10]
    errors = {"nmae": fit.nmae, "nrmse": fit.nrmse} if config.data else {}
    description = errors | {
        "accuracy_class": fit.accuracy_class,
        "model": model.name,
        "formula": model.formula,
        "parameters": model.parameters_,
        "turbine": asdict(model.turbine_),
    }
    files = {
        RUN_FILE: model.checkpoint().to_bytes(),
        "curve.csv": to_csv(pd.DataFrame({"wind_speed": speed, "power": model.predict(speed)})),
        "curve.json": to_json(description),
    }
    return Results(datasheet_page(fit), "curve.html", files).written_to(destination)
