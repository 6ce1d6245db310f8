"""The page of `annpc train`: the learnt curve, each input's effect, and the test errors against the baselines."""

from collections.abc import Mapping

from annpc.analysis.evaluation import Evaluation
from annpc.analysis.training import Training
from annpc.report.changes import changes_section, describe_changes
from annpc.report.curves import input_effect_figure
from annpc.report.figure import axis_label
from annpc.report.page import Page, Section
from annpc.report.sections import (
    SPLIT_DESCRIPTIONS,
    bin_errors_section,
    curve_section,
    data_sections,
    describe_errors,
    page_title,
    period_of,
    score_table,
)
from annpc.report.selection import selection_sections
from annpc.scada.provenance import Provenance
from annpc.schema import OK, signal

#: A share of the MAE of the method of bins. A smaller difference would be printed as 0%.
MIN_MENTIONED_ERROR_CHANGE = 0.005


def training_page(training: Training) -> Page:
    data = training.data
    model = training.model
    scores = training.benchmark.scores
    sections = [curve_section(data, model)]
    if model.history_:
        sections.append(changes_section(model, data[data["flag"] == OK]))
    if len(model.row_inputs) > 1:
        sections.append(_effects_section(training))
    sections.append(bin_errors_section(scores, model.power_unit))
    if training.choice:
        sections += selection_sections(training.choice.selection, training.choice.correlations, model.power_unit)
    return Page(
        title=page_title("Power curve", data),
        summary=_summary(training),
        table=score_table(scores, model.power_unit),
        sections=[*sections, *data_sections(data)],
        source=Provenance.of(data).source,
        subtitle=period_of(data),
    )


def _summary(training: Training) -> list[str]:
    model = training.model
    benchmark = training.benchmark
    all_rows = len(training.data)
    kept_rows = int((training.data["flag"] == OK).sum())
    inputs = ", ".join(signal(model_input.name).label for model_input in model.row_inputs)
    if len(model.inputs_) > len(model.row_inputs):
        inputs += " and the weather around each row"
    learning = f"{training.name} learnt the power from {inputs}, on {len(benchmark.training):,} rows."
    if model.borrowing_:
        learning = (
            f"The curve is borrowed from {model.borrowing_.lender}, and adapted to {len(benchmark.training):,} rows."
        )
    lines = [
        f"{learning} Cleaning kept {kept_rows:,} of {all_rows:,} rows ({kept_rows / all_rows:.1%}).",
        describe_errors(training.test, model) + _compare_with_bins(training.name, benchmark.scores),
        f"Test errors are on cleaned rows that the model never saw: {training.test.count:,} rows, "
        f"{SPLIT_DESCRIPTIONS[training.split]}.",
    ]
    if hasattr(model, "predict_interval"):
        lower, upper = model.predict_interval(benchmark.test)
        coverage = benchmark.test["power"].between(lower, upper).mean()
        lines.append(f"Its 90% interval holds {coverage:.1%} of them.")
    lines += describe_changes(model)
    lines += [f"The baseline {name} is left out: {reason}" for name, reason in benchmark.failures.items()]
    return lines


def _compare_with_bins(name: str, scores: Mapping[str, Evaluation]) -> str:
    """Return a sentence, with a leading space, on the model's MAE against that of the method of bins, if it has one."""
    if name == "iec-bins" or "iec-bins" not in scores or not scores["iec-bins"].mae:
        return ""
    change = scores[name].mae / scores["iec-bins"].mae - 1
    if abs(change) < MIN_MENTIONED_ERROR_CHANGE:
        return " That is level with the method of bins."
    return f" That is {abs(change):.0%} {'more' if change > 0 else 'less'} error than the method of bins."


def _effects_section(training: Training) -> Section:
    """Return a figure for each input but the first, which is wind speed."""
    text = (
        "Each input at a low value, its reference and a high value (5th and 95th percentile; the worst and "
        "best direction), with the others at their reference. Cp from a nacelle anemometer is only a guide."
    )
    parts = []
    for model_input in training.model.row_inputs[1:]:
        figure = input_effect_figure(training.model, model_input, training.benchmark.training)
        parts.append(Section(axis_label(model_input.name), figure=figure))
    return Section("What each input does", text, parts=parts)
