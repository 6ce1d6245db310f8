"""Sections, tables and titles that the pages of inspect, train, evaluate and compare share."""

from collections.abc import Mapping

import pandas as pd

from annpc.analysis.evaluation import Evaluation
from annpc.cleaning.counting import count_flags, flag_totals
from annpc.models.base import PowerCurveModel
from annpc.output.phrases import date_range
from annpc.report.curves import MIN_ROWS_PER_DRAWN_BIN, bin_errors_figure, power_curve_figure
from annpc.report.formatting import format_number
from annpc.report.page import Section
from annpc.report.wording import THINNING_NOTE
from annpc.scada.provenance import Provenance

#: Which rows each split holds out for the test.
SPLIT_DESCRIPTIONS = {
    "blocked": "one block of time in five",
    "future": "the last 20%",
    "random": "a random 15%, which flatters, since training saw the rows on either side",
}
_ERROR_MEASURES_NOTE = (
    "Error is predicted minus measured. WME and WMAE weight each 0.5 m/s bin by the site's Weibull "
    f"distribution of wind. Bins of under {MIN_ROWS_PER_DRAWN_BIN} rows are not drawn."
)


def score_table(scores: Mapping[str, Evaluation], unit: str) -> pd.DataFrame:
    """Return a row of error measures for each model. `unit` is that of power."""
    error_columns = [f"{measure} [{unit}]" for measure in ("WME", "WMAE", "MAE", "RMSE")]
    rows = [
        (name, score.wme, score.wmae, score.mae, score.rmse, 100 * score.nmae, 100 * score.r2)
        for name, score in scores.items()
    ]
    return pd.DataFrame(rows, columns=["model", *error_columns, "MAE [% of rated]", "R² [%]"])


def data_sections(data: pd.DataFrame) -> list[Section]:
    """Return sections on how the data was read and, if it was cleaned, how many rows have each flag."""
    provenance = Provenance.of(data)
    items = [f'{signal} is the column "{header}".' for signal, header in provenance.columns.items()]
    items += provenance.notes
    if "flag" not in data:
        return [Section("The data", items=items)]
    flags_by_bin = count_flags(data).rename(columns={"wind_speed": "wind speed [m/s]"})
    return [
        Section("The data", table=flag_totals(data), items=items),
        Section("Flags by wind speed", table=flags_by_bin, folded=True),
    ]


def describe_errors(errors: Evaluation, model: PowerCurveModel) -> str:
    """Return a sentence on the mean absolute error and the bias."""
    unit = model.power_unit
    share_of_rated = f" ({errors.nmae:.2%} of rated)" if unit == "kW" else ""
    return (
        f"A prediction is off by {format_number(errors.mae)} {unit} on average{share_of_rated}, "
        f"with a bias of {format_number(errors.me, signed=True)} {unit}."
    )


def curve_section(data: pd.DataFrame, model: PowerCurveModel) -> Section:
    text = (
        f"Each point is a row; coloured rows were left out. The curve is at the reference conditions. {THINNING_NOTE}"
    )
    return Section("The curve", text, figure=power_curve_figure(data, model))


def bin_errors_section(scores: Mapping[str, Evaluation], unit: str) -> Section:
    return Section("Errors by wind speed", _ERROR_MEASURES_NOTE, figure=bin_errors_figure(scores, unit))


def period_of(data: pd.DataFrame) -> str:
    """Name the days that the rows span, or nothing if they have no times."""
    if "time" not in data or data["time"].isna().all():
        return ""
    return date_range(data["time"].min(), data["time"].max())


def page_title(subject: str, data: pd.DataFrame) -> str:
    """Return the subject, with the turbine's name if the rows are of one turbine."""
    names = data["turbine_id"].dropna().unique() if "turbine_id" in data else []
    return f"{subject}: {names[0]}" if len(names) == 1 else subject
