"""The pages of a training run, an evaluation and a comparison."""

from collections.abc import Mapping

import pandas as pd

from annpc.analysis.comparison import Contest
from annpc.analysis.metrics import Evaluation
from annpc.models.base import PowerCurveModel
from annpc.report import curves
from annpc.report.page import Page, Section, number
from annpc.scada.cleaning.flagging import count_flags, flag_totals
from annpc.schema import OK, signal

_SPLITS = {
    "blocked": "one block of time in five",
    "future": "the last 20%",
    "random": "a random 15%, which flatters, since training saw the rows on either side",
}
_MEASURES = (
    "Error is predicted minus measured. WME and WMAE weight each 0.5 m/s bin by the site's Weibull "
    "distribution of wind. Bins of under 3 rows are not drawn."
)
_MOST_LINES = 8


def training_page(name: str, data: pd.DataFrame, contest: Contest, split: str) -> Page:
    model, result = contest.models[name], contest.scores[name]
    good = int((data["flag"] == OK).sum())
    inputs = ", ".join(signal(known.name).label for known in model.inputs_)
    summary = [
        f"{name} learnt the power from {inputs}, on {len(contest.training):,} rows. "
        f"Cleaning kept {good:,} of {len(data):,} rows ({good / len(data):.1%}).",
        _errors_in_words(result, model) + _against_bins(name, contest.scores),
        f"Test errors are on cleaned rows that the model never saw: {result.count:,} rows, {_SPLITS[split]}.",
    ]
    if hasattr(model, "predict_interval"):
        lower, upper = model.predict_interval(contest.test)
        summary.append(f"Its 90% interval holds {contest.test['power'].between(lower, upper).mean():.1%} of them.")
    summary += [f"The baseline {other} is left out: {reason}" for other, reason in contest.failures.items()]
    sections = [_curve_section(data, model)]
    if len(model.inputs_) > 1:
        text = (
            "Each input at a low value, its reference and a high value (5th and 95th percentile; the worst and "
            "best direction), with the others at their reference. Cp from a nacelle anemometer is only a guide."
        )
        sections.append(Section("What each input does", text, curves.effects(model, contest.training)))
    sections += [_bins_section(contest.scores, model.power_unit), *data_sections(data)]
    return Page(
        _title("Power curve", data),
        summary,
        score_table(contest.scores, model.power_unit),
        sections,
        _source(data),
    )


def evaluation_page(model: PowerCurveModel, data: pd.DataFrame, result: Evaluation) -> Page:
    summary = [
        _errors_in_words(result, model),
        f"The errors are on cleaned rows: {result.count:,} of {len(data):,}. "
        "Rows that the model was trained on flatter it.",
    ]
    scores = {model.name: result}
    sections = [_curve_section(data, model), _bins_section(scores, model.power_unit), *data_sections(data)]
    return Page(_title("Evaluation", data), summary, score_table(scores, model.power_unit), sections, _source(data))


def comparison_page(data: pd.DataFrame, contest: Contest, ranking: pd.DataFrame, split: str) -> Page:
    ranked = ranking[ranking["failure"] == ""].drop(columns="failure")
    best = ranked["model"].iloc[0]
    unit = contest.models[best].power_unit
    level = ranked["model"][1:][ranked["gap_low"][1:] <= 0]
    summary = [
        f"{best} has the lowest WMAE, {number(contest.scores[best].wmae)} {unit}."
        + (f" Its lead over {', '.join(level)} is within chance." if len(level) else ""),
        f"Test errors [{unit}] are on cleaned rows: {len(contest.test):,} rows, {_SPLITS[split]}. "
        "The gap is the WMAE above the best, with a 95% block-bootstrap interval.",
        *(f"Left out, {name}: {reason}" for name, reason in contest.failures.items()),
    ]
    table = ranked.set_axis(["model", "WME", "WMAE", "MAE", "RMSE", "gap", "from", "to", "fit [s]"], axis=1)
    names, sections = list(ranked["model"]), []
    for first in range(0, len(names), _MOST_LINES):
        section = _bins_section({name: contest.scores[name] for name in names[first:][:_MOST_LINES]}, unit)
        if first:
            section.heading, section.text = f"{section.heading}, from rank {first + 1}", ""
        sections.append(section)
    return Page(_title("Model comparison", data), summary, table, [*sections, *data_sections(data)], _source(data))


def score_table(scores: Mapping[str, Evaluation], unit: str) -> pd.DataFrame:
    errors = [f"{measure} [{unit}]" for measure in ("WME", "WMAE", "MAE", "RMSE")]
    rows = [(name, s.wme, s.wmae, s.mae, s.rmse, 100 * s.nmae, 100 * s.r2) for name, s in scores.items()]
    return pd.DataFrame(rows, columns=["model", *errors, "MAE [% of rated]", "R² [%]"])


def data_sections(data: pd.DataFrame) -> list[Section]:
    chosen = [f'{column} is the column "{name}".' for column, name in data.attrs.get("columns", {}).items()]
    by_bin = count_flags(data).rename(columns={"wind_speed": "wind speed [m/s]"})
    return [
        Section("The data", table=flag_totals(data), items=[*chosen, *data.attrs.get("notes", [])]),
        Section("Flags by wind speed", table=by_bin, folded=True),
    ]


def _errors_in_words(result: Evaluation, model: PowerCurveModel) -> str:
    unit = model.power_unit
    return (
        f"A prediction is off by {number(result.mae)} {unit} on average"
        + (f" ({result.nmae:.2%} of rated)" if unit == "kW" else "")
        + f", with a bias of {number(result.me, signed=True)} {unit}."
    )


def _against_bins(name: str, scores: Mapping[str, Evaluation]) -> str:
    if name == "iec-bins" or "iec-bins" not in scores or not scores["iec-bins"].mae:
        return ""
    change = scores[name].mae / scores["iec-bins"].mae - 1
    if abs(change) < 0.005:
        return " That is level with the method of bins."
    return f" That is {abs(change):.0%} {'more' if change > 0 else 'less'} error than the method of bins."


def _curve_section(data: pd.DataFrame, model: PowerCurveModel) -> Section:
    text = "Each point is a row; coloured rows were left out. The curve is at the reference conditions."
    return Section("The curve", text, curves.scatter(data, model))


def _bins_section(scores: Mapping[str, Evaluation], unit: str) -> Section:
    return Section("Errors by wind speed", _MEASURES, curves.bin_errors(scores, unit))


def _title(subject: str, data: pd.DataFrame) -> str:
    names = data["turbine_id"].dropna().unique() if "turbine_id" in data else []
    return f"{subject}: {names[0]}" if len(names) == 1 else subject


def _source(data: pd.DataFrame) -> str:
    return str(data.attrs.get("source", ""))
