"""The page of `annpc curve`: a formula fitted to a manufacturer's curve, with its parameters and errors."""

import pandas as pd

from annpc.analysis.datasheet import DatasheetFit
from annpc.report.figure import DARK, SPEED_LABEL, Figure, panels
from annpc.report.page import Page, Section


def datasheet_page(fit: DatasheetFit) -> Page:
    model = fit.model
    turbine = model.turbine_
    cut_in, rated_speed, cut_out = turbine.speeds
    summary = [
        f"{model.name}: P = {model.formula}",
        f"Rated power {turbine.rated_power:g} kW; cut-in {cut_in:g}, rated {rated_speed:g}, cut-out {cut_out:g} m/s.",
        _describe_accuracy(fit),
    ]
    if fit.misses_a_fall:
        summary.append(
            "The datasheet falls in high winds and this form cannot: --set turbine.regulation=stall follows it."
        )
    parameters = [(name, f"{value:.6g}") for name, value in model.parameters_.items()]
    return Page(
        title="Manufacturer's curve",
        summary=summary,
        table=pd.DataFrame(parameters, columns=["parameter", "value"]),
        sections=[Section("The curve", figure=_fit_figure(fit))],
    )


def _describe_accuracy(fit: DatasheetFit) -> str:
    if fit.points is not None:
        return (
            f"From cut-in to rated speed, RMSE is {fit.nrmse:.3%} and MAE {fit.nmae:.3%} of rated "
            f"power. Villanueva's accuracy class: {fit.accuracy_class}."
        )
    text = "With no points there is no error to measure."
    if fit.accuracy_class:
        text += f" Villanueva's accuracy class for this form: {fit.accuracy_class}."
    return text


def _fit_figure(fit: DatasheetFit) -> Figure:
    """Draw the fitted curve over the datasheet's points, if there are any."""
    figure, (panel,) = panels()
    if fit.points is not None:
        panel.points(fit.points["wind_speed"], fit.points["power"], "datasheet", DARK)
    panel.line(fit.speeds, fit.model.predict(fit.speeds), fit.model.name)
    panel.label(SPEED_LABEL, "Power [kW]")
    return figure
