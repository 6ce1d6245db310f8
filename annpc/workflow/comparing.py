"""Comparing models on one turbine's data."""

from collections.abc import Sequence

import pandas as pd

from annpc.analysis.comparison import Progress, silent
from annpc.errors import AnnpcError
from annpc.models.registry import known_name, list_models
from annpc.output import to_csv
from annpc.report.models import comparison_page
from annpc.workflow.answer import Answer
from annpc.workflow.config import RunConfig
from annpc.workflow.training import configured_model, prepare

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


def comparison(rows: pd.DataFrame, config: RunConfig, names: Sequence[str], progress: Progress = silent) -> Answer:
    progress("Cleaning")
    data, turbine, contest = prepare(rows, config)
    contest.enter_all({name: configured_model(config, name, turbine) for name in names}, progress)
    if not contest.scores:
        raise AnnpcError("No model could be fitted. " + " ".join(contest.failures.values()))
    ranking = contest.ranking(config.seed)
    bins = pd.concat({name: result.bins for name, result in contest.scores.items()}, names=["model"])
    files = {"comparison.csv": to_csv(ranking), "comparison_bins.csv": to_csv(bins.reset_index(level=0))}
    return Answer(comparison_page(data, contest, ranking, config.split), "comparison.html", files)
