"""The parts that the pages on a model's errors share."""

from collections.abc import Mapping

import pandas as pd

from annpc.analysis.evaluation import Evaluation
from annpc.cleaning.counting import count_flags, flag_totals
from annpc.models.base import PowerCurveModel
from annpc.report import curves
from annpc.report.page import Section, number
from annpc.report.wording import THINNED, dates
from annpc.scada.provenance import Provenance

SPLITS = {
    "blocked": "one block of time in five",
    "future": "the last 20%",
    "random": "a random 15%, which flatters, since training saw the rows on either side",
}
_MEASURES = (
    "Error is predicted minus measured. WME and WMAE weight each 0.5 m/s bin by the site's Weibull "
    "distribution of wind. Bins of under 3 rows are not drawn."
)


def score_table(scores: Mapping[str, Evaluation], unit: str) -> pd.DataFrame:
    errors = [f"{measure} [{unit}]" for measure in ("WME", "WMAE", "MAE", "RMSE")]
    rows = [(name, s.wme, s.wmae, s.mae, s.rmse, 100 * s.nmae, 100 * s.r2) for name, s in scores.items()]
    return pd.DataFrame(rows, columns=["model", *errors, "MAE [% of rated]", "R² [%]"])


def data_sections(data: pd.DataFrame) -> list[Section]:
    read = Provenance.of(data)
    chosen = [f'{column} is the column "{name}".' for column, name in read.columns.items()]
    if "flag" not in data:
        return [Section("The data", items=[*chosen, *read.notes])]
    by_bin = count_flags(data).rename(columns={"wind_speed": "wind speed [m/s]"})
    return [
        Section("The data", table=flag_totals(data), items=[*chosen, *read.notes]),
        Section("Flags by wind speed", table=by_bin, folded=True),
    ]


def errors_in_words(result: Evaluation, model: PowerCurveModel) -> str:
    unit = model.power_unit
    return (
        f"A prediction is off by {number(result.mae)} {unit} on average"
        + (f" ({result.nmae:.2%} of rated)" if unit == "kW" else "")
        + f", with a bias of {number(result.me, signed=True)} {unit}."
    )


def curve_section(data: pd.DataFrame, model: PowerCurveModel) -> Section:
    text = f"Each point is a row; coloured rows were left out. The curve is at the reference conditions. {THINNED}"
    return Section("The curve", text, curves.scatter(data, model))


def bins_section(scores: Mapping[str, Evaluation], unit: str) -> Section:
    return Section("Errors by wind speed", _MEASURES, curves.bin_errors(scores, unit))


def period_of(data: pd.DataFrame) -> str:
    return dates(data["time"].min(), data["time"].max()) if "time" in data and data["time"].notna().any() else ""


def title(subject: str, data: pd.DataFrame) -> str:
    names = data["turbine_id"].dropna().unique() if "turbine_id" in data else []
    return f"{subject}: {names[0]}" if len(names) == 1 else subject
