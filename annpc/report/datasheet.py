"""The page on a manufacturer's curve."""

import pandas as pd

from annpc.analysis.datasheet import DatasheetFit
from annpc.report.curves import overlay
from annpc.report.page import Page, Section


def datasheet_page(fit: DatasheetFit) -> Page:
    model, turbine = fit.model, fit.model.turbine_
    cut_in, rated_speed, cut_out = turbine.speeds
    summary = [
        f"{model.name}: P = {model.formula}",
        f"Rated power {turbine.rated_power:g} kW; cut-in {cut_in:g}, rated {rated_speed:g}, cut-out {cut_out:g} m/s.",
    ]
    if fit.points is None:
        known = f" Villanueva's accuracy class for this form: {fit.accuracy_class}." if fit.accuracy_class else ""
        summary.append(f"With no points there is no error to measure.{known}")
    else:
        summary.append(
            f"From cut-in to rated speed, RMSE is {fit.nrmse:.3%} and MAE {fit.nmae:.3%} of rated "
            f"power. Villanueva's accuracy class: {fit.accuracy_class}."
        )
    if fit.misses_a_fall:
        summary.append(
            "The datasheet falls in high winds and this form cannot: --set turbine.regulation=stall follows it."
        )
    figure = overlay(fit.speeds, {model.name: model.predict(fit.speeds)}, "kW", fit.points)
    parameters = pd.DataFrame([(k, f"{v:.6g}") for k, v in model.parameters_.items()], columns=["parameter", "value"])
    return Page("Manufacturer's curve", summary, parameters, [Section("The curve", figure=figure)])
