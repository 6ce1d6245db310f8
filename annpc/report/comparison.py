"""The page of `annpc compare`: models ranked by their errors on the same test rows."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from annpc.analysis.comparison import Comparison
from annpc.analysis.evaluation import Evaluation
from annpc.report.formatting import format_number
from annpc.report.page import Page, Section
from annpc.report.sections import SPLIT_DESCRIPTIONS, bin_errors_section, data_sections, page_title, period_of
from annpc.scada.provenance import Provenance

#: Models in one figure. There are this many colours.
MAX_MODELS_PER_FIGURE = 8


def comparison_page(comparison: Comparison) -> Page:
    data = comparison.data
    benchmark = comparison.benchmark
    ranking = comparison.ranking[comparison.ranking["failure"] == ""].drop(columns="failure")
    scores = {name: benchmark.scores[name] for name in ranking["model"]}
    unit = benchmark.models[ranking["model"].iloc[0]].power_unit
    summary = [
        _describe_best(ranking, scores, unit),
        f"Test errors [{unit}] are on cleaned rows: {len(benchmark.test):,} rows, "
        f"{SPLIT_DESCRIPTIONS[comparison.split]}. "
        "The gap is the WMAE above the best, with a 95% block-bootstrap interval.",
    ]
    summary += [f"Left out, {name}: {reason}" for name, reason in benchmark.failures.items()]
    return Page(
        title=page_title("Model comparison", data),
        summary=summary,
        table=ranking.set_axis(["model", "WME", "WMAE", "MAE", "RMSE", "gap", "from", "to", "fit [s]"], axis=1),
        sections=[*_error_sections(scores, unit), *data_sections(data)],
        source=Provenance.of(data).source,
        subtitle=period_of(data),
    )


def _describe_best(ranking: pd.DataFrame, scores: Mapping[str, Evaluation], unit: str) -> str:
    """Name the best model, and those whose gap to it has an interval that covers zero."""
    best = ranking["model"].iloc[0]
    others = ranking.iloc[1:]
    tied = others["model"][others["gap_low"] <= 0]
    text = f"{best} has the lowest WMAE, {format_number(scores[best].wmae)} {unit}."
    if len(tied):
        text += f" Its lead over {', '.join(tied)} is within chance."
    return text


def _error_sections(scores: Mapping[str, Evaluation], unit: str) -> list[Section]:
    """Return as many figures of errors by wind speed as the models need, in the order of `scores`."""
    names = list(scores)
    sections = []
    for first in range(0, len(names), MAX_MODELS_PER_FIGURE):
        group = names[first : first + MAX_MODELS_PER_FIGURE]
        section = bin_errors_section({name: scores[name] for name in group}, unit)
        if first > 0:
            section = replace(section, heading=f"{section.heading}, from rank {first + 1}", text="")
        sections.append(section)
    return sections
