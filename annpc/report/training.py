"""The page of a training run."""

from collections.abc import Mapping

from annpc.analysis.evaluation import Evaluation
from annpc.analysis.training import Training
from annpc.report import curves
from annpc.report.figure import axis_label
from annpc.report.page import Page, Section
from annpc.report.sections import (
    SPLITS,
    bins_section,
    curve_section,
    data_sections,
    errors_in_words,
    period_of,
    score_table,
    title,
)
from annpc.report.selection import selection_sections
from annpc.scada.provenance import Provenance
from annpc.schema import OK, signal


def training_page(training: Training) -> Page:
    name, data, benchmark, model, result = (
        training.name,
        training.data,
        training.benchmark,
        training.model,
        training.test,
    )
    good = int((data["flag"] == OK).sum())
    inputs = ", ".join(signal(known.name).label for known in model.row_inputs)
    inputs += " and the weather around each row" if len(model.inputs_) > len(model.row_inputs) else ""
    summary = [
        f"{name} learnt the power from {inputs}, on {len(benchmark.training):,} rows. "
        f"Cleaning kept {good:,} of {len(data):,} rows ({good / len(data):.1%}).",
        errors_in_words(result, model) + _against_bins(name, benchmark.scores),
        f"Test errors are on cleaned rows that the model never saw: {result.count:,} rows, {SPLITS[training.split]}.",
    ]
    if hasattr(model, "predict_interval"):
        lower, upper = model.predict_interval(benchmark.test)
        summary.append(f"Its 90% interval holds {benchmark.test['power'].between(lower, upper).mean():.1%} of them.")
    summary += [f"The baseline {other} is left out: {reason}" for other, reason in benchmark.failures.items()]
    sections = [curve_section(data, model)]
    if len(model.row_inputs) > 1:
        text = (
            "Each input at a low value, its reference and a high value (5th and 95th percentile; the worst and "
            "best direction), with the others at their reference. Cp from a nacelle anemometer is only a guide."
        )
        parts = [
            Section(axis_label(known.name), figure=curves.effect(model, known, benchmark.training))
            for known in model.row_inputs[1:]
        ]
        sections.append(Section("What each input does", text, parts=parts))
    sections.append(bins_section(benchmark.scores, model.power_unit))
    if choice := training.choice:
        sections += selection_sections(choice.selection, choice.correlations, model.power_unit)
    return Page(
        title("Power curve", data),
        summary,
        score_table(benchmark.scores, model.power_unit),
        [*sections, *data_sections(data)],
        Provenance.of(data).source,
        period_of(data),
    )


def _against_bins(name: str, scores: Mapping[str, Evaluation]) -> str:
    if name == "iec-bins" or "iec-bins" not in scores or not scores["iec-bins"].mae:
        return ""
    change = scores[name].mae / scores["iec-bins"].mae - 1
    if abs(change) < 0.005:
        return " That is level with the method of bins."
    return f" That is {abs(change):.0%} {'more' if change > 0 else 'less'} error than the method of bins."
