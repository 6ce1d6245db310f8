"""The page on a model's errors on new data."""

from annpc.analysis.evaluation import EvaluationRun
from annpc.report.page import Page
from annpc.report.sections import (
    bins_section,
    curve_section,
    data_sections,
    errors_in_words,
    period_of,
    score_table,
    title,
)
from annpc.scada.provenance import Provenance


def evaluation_page(trial: EvaluationRun) -> Page:
    model, data, result = trial.model, trial.data, trial.errors
    summary = [
        errors_in_words(result, model),
        f"The errors are on cleaned rows: {result.count:,} of {len(data):,}. "
        "They look too small on any rows that the model was trained on.",
    ]
    scores = {model.name: result}
    sections = [curve_section(data, model), bins_section(scores, model.power_unit), *data_sections(data)]
    return Page(
        title("Evaluation", data),
        summary,
        score_table(scores, model.power_unit),
        sections,
        Provenance.of(data).source,
        period_of(data),
    )
