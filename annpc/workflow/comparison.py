"""Comparing models on one turbine's data."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from annpc.analysis.comparison import Comparison
from annpc.errors import AnnpcError
from annpc.models.catalogue import known_name, list_models
from annpc.output.text import to_csv
from annpc.report.comparison import comparison_page
from annpc.workflow.config import ConfigSource, RunConfig, Values, gather
from annpc.workflow.loading import inputs_of
from annpc.workflow.results import ProgressListener, Results, claim
from annpc.workflow.training import clean_for_training, configured_model, rows_for, split_rows

_FILES = ("comparison.html", "comparison.csv", "comparison_bins.csv")
#: The methods of Pelletier's Tables 3 and 4, beside our own.
USUAL_MODELS = [
    "multistage-plus",
    "multistage",
    "iec-bins",
    "iec-nacelle",
    "turbulence-normalised",
    "knn",
    "poly5",
    "poly9",
    "double-exponential",
    "4plee",
    "6plez",
]


def model_names(requested: Sequence[str]) -> list[str]:
    names = [name for entry in requested for name in entry.replace(",", " ").split()]
    return list_models() if names == ["all"] else list(dict.fromkeys(map(known_name, names or USUAL_MODELS)))


def run_comparison(
    source: ConfigSource, settings: Values, requested: Sequence[str], out: Path | None, listener: ProgressListener
) -> Results:
    config, names = RunConfig.parse(*gather(source, settings)), model_names(requested)
    destination = claim(out, _FILES, inputs_of(source, config))
    rows = rows_for(config)
    listener.read(rows)
    listener.step("Cleaning")
    flagged = clean_for_training(rows, config)
    data, (turbine,) = flagged.table, flagged.turbines
    benchmark = split_rows(data, config)
    benchmark.fit_and_score_all({name: configured_model(config, name, turbine) for name in names}, listener.step)
    if not benchmark.scores:
        raise AnnpcError("No model could be fitted. " + " ".join(benchmark.failures.values()))
    result = Comparison(data, benchmark, benchmark.ranking(config.seed), config.split)
    bins = pd.concat({name: errors.bins for name, errors in benchmark.scores.items()}, names=["model"])
    files = {"comparison.csv": to_csv(result.ranking), "comparison_bins.csv": to_csv(bins.reset_index(level=0))}
    return Results(comparison_page(result), "comparison.html", files).written_to(destination)
