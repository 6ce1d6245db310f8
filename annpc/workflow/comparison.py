"""`annpc compare`: fitting several models to the same split of one turbine's data, and ranking their errors."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from annpc.analysis.comparison import Comparison
from annpc.errors import AnnpcError
from annpc.models.catalogue import known_name, list_models
from annpc.output.text import to_csv
from annpc.report.comparison import comparison_page
from annpc.scada.provenance import Provenance
from annpc.workflow.config import ConfigSource, Values, run_config
from annpc.workflow.loading import inputs_of
from annpc.workflow.results import ProgressListener, Results, checked_destination
from annpc.workflow.training import clean_for_training, configured_model, rows_for, split_rows

_FILES = ("comparison.html", "comparison.csv", "comparison_bins.csv")
#: The models that are compared by default: annpc's own, and the methods of Pelletier's Tables 3 and 4.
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
    """Return the catalogue's names for the requested models, without repeats.

    An entry may list several, with commas or spaces. "all" stands for every model, and no entry for `USUAL_MODELS`.
    """
    names = " ".join(requested).replace(",", " ").split()
    if names == ["all"]:
        return list_models()
    known_names = [known_name(name) for name in names or USUAL_MODELS]
    return list(dict.fromkeys(known_names))


def run_comparison(
    source: ConfigSource, settings: Values, requested: Sequence[str], out: Path | None, listener: ProgressListener
) -> Results:
    """Compare the `requested` models, and write the results to `out` if it is given."""
    config, _ = run_config(source, settings)
    names = model_names(requested)
    destination = checked_destination(out, _FILES, inputs_of(source, config))

    rows = rows_for(config)
    listener.read(rows)
    listener.step("Cleaning")
    flagged = clean_for_training(rows, config)
    (turbine,) = flagged.turbines

    benchmark = split_rows(flagged.table, config)
    models = {name: configured_model(config, name, turbine) for name in names}
    benchmark.fit_and_score_all(models, listener.step)
    if not benchmark.scores:
        raise AnnpcError("No model could be fitted. " + " ".join(benchmark.failures.values()))

    ranking = benchmark.ranking(config.seed)
    comparison = Comparison(data=flagged.table, benchmark=benchmark, ranking=ranking, split=config.split)
    bins = pd.concat({name: errors.bins for name, errors in benchmark.scores.items()}, names=["model"])
    files = {"comparison.csv": to_csv(ranking), "comparison_bins.csv": to_csv(bins.reset_index(level=0))}
    results = Results(page=comparison_page(comparison), page_name="comparison.html", files=files)
    return results.with_doubts(Provenance.of(rows).doubts).written_to(destination)
