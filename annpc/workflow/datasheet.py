"""`annpc curve`: a checkpoint without SCADA data, from a manufacturer's power curve or from a turbine's ratings."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd

from annpc.analysis.datasheet import draw_from_ratings, fit_datasheet
from annpc.documents.datasheet import read_datasheet
from annpc.models.checkpoint import RUN_FILE
from annpc.output.text import to_csv, to_json
from annpc.report.datasheet import datasheet_page
from annpc.workflow.config import ConfigSource, Values, run_config
from annpc.workflow.loading import inputs_of
from annpc.workflow.results import Results, check_not_a_run, checked_destination

_FILES = ("curve.html", RUN_FILE, "curve.csv", "curve.json")
#: curve.csv takes every so many of the fit's wind speeds, which gives it a row every 0.5 m/s.
_CSV_SPEED_STRIDE = 10


def run_datasheet(source: ConfigSource, settings: Values, out: Path | None) -> Results:
    """Fit the curve in `source` or, with no file, draw one from the ratings. Write to `out` if it is given."""
    config, _ = run_config(source, settings)
    check_not_a_run(out)
    destination = checked_destination(out, _FILES, inputs_of(source, config))

    # The config's default model is meant for SCADA data, so only a model that the user named counts here.
    model_name = config.model if "model" in config.model_fields_set else None
    model_options = {"random_state": config.seed, **config.model_options}
    if config.data:
        datasheet = read_datasheet(config.data, config.read)
        fit = fit_datasheet(datasheet, config.turbine.given, model_name, model_options)
        errors = {"nmae": fit.nmae, "nrmse": fit.nrmse}
    else:
        fit = draw_from_ratings(config.turbine.given, model_name, model_options)
        errors = {}

    model = fit.model
    speeds = fit.speeds[::_CSV_SPEED_STRIDE]
    description = {
        **errors,
        "accuracy_class": fit.accuracy_class,
        "model": model.name,
        "formula": model.formula,
        "parameters": model.parameters_,
        "turbine": asdict(model.turbine_),
    }
    files = {
        RUN_FILE: model.checkpoint().to_bytes(),
        "curve.csv": to_csv(pd.DataFrame({"wind_speed": speeds, "power": model.predict(speeds)})),
        "curve.json": to_json(description),
    }
    return Results(page=datasheet_page(fit), page_name="curve.html", files=files).written_to(destination)
