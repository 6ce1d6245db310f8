"""The page of `annpc evaluate`: a trained model's errors on new data."""

from annpc.analysis.evaluation import EvaluationRun
from annpc.report.page import Page
from annpc.report.sections import (
    bin_errors_section,
    curve_section,
    data_sections,
    describe_errors,
    page_title,
    period_of,
    score_table,
)
from annpc.scada.provenance import Provenance


def evaluation_page(run: EvaluationRun) -> Page:
    model = run.model
    data = run.data
    summary = [
        describe_errors(run.errors, model),
        f"The errors are on cleaned rows: {run.errors.count:,} of {len(data):,}. "
        "They look too small on any rows that the model was trained on.",
    ]
    scores = {model.name: run.errors}
    return Page(
        title=page_title("Evaluation", data),
        summary=summary,
        table=score_table(scores, model.power_unit),
        sections=[curve_section(data, model), bin_errors_section(scores, model.power_unit), *data_sections(data)],
        source=Provenance.of(data).source,
        subtitle=period_of(data),
    )
