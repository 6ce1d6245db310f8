"""The pages on annual energy and on uplift."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from annpc.analysis.conditions import site_curve
from annpc.analysis.energy import HOURS_A_YEAR, AnnualEnergy
from annpc.analysis.upgrades import Uplift
from annpc.models.base import PowerCurveModel
from annpc.report.page import Page, Section, number
from annpc.report.style import SPEED_LABEL, literal, panels

ANEMOMETER = (
    "A drifting or replaced anemometer looks exactly like a change in performance: 1% in wind speed is about "
    "2% in energy. Check the sensor before you act."
)


def aep_page(
    results: Mapping[str, AnnualEnergy],
    models: Mapping[str, PowerCurveModel],
    ranking: pd.DataFrame,
    warranted: pd.DataFrame | None,
) -> Page:
    summary = []
    for name in ranking["checkpoint"]:
        result = results[name]
        summary.append(
            f"{name} gives {number(result.aep_mwh)} MWh a year, a capacity factor of {result.capacity_factor:.1%}."
        )
        if gap := result.warranty:
            summary.append(
                f"At the warranted density it gives {number(gap.measured_mwh)} MWh against a warranted "
                f"{number(gap.warranted_mwh)}: a gap of {number(gap.gap_mwh, signed=True)} ± "
                f"{number(gap.uncertainty_mwh)} MWh, or {gap.gap_percent:+.1f} ± {gap.uncertainty_percent:.1f}% (95%)."
            )
    summary.append(f"That is gross energy with no downtime, in {result.wind}.")
    sections = [Section("Where the energy comes from", figure=_energy(results, models, warranted))]
    for name, result in results.items():
        conditions = ", ".join(f"{key} {value:.4g}" for key, value in result.conditions.items())
        text = (
            "Rayleigh winds, following IEC 61400-12-1. Measured energy counts nothing beyond the last bin with "
            "data; it is complete at 95% of the extrapolated energy." + (f" At {conditions}." if conditions else "")
        )
        table = result.iec_table.set_axis(
            ["mean wind [m/s]", "measured [MWh]", "extrapolated [MWh]", "complete"], axis=1
        )
        sections.append(Section(f"IEC table: {name}", text, table=table))
    if warranted is not None:
        sections.append(
            Section("Limits", "The uncertainty covers the scatter of days and the anemometer. " + ANEMOMETER)
        )
    ranking = ranking.set_axis(["checkpoint", "energy [MWh]", "capacity factor"], axis=1)
    return Page("Annual energy", summary, ranking if len(results) > 1 else sections[1].table, sections)


def _energy(
    results: Mapping[str, AnnualEnergy], models: Mapping[str, PowerCurveModel], warranted: pd.DataFrame | None
) -> Figure:
    figure, (curves, yields) = panels(1, 2, height=3.6)
    speed = np.arange(0, max(model.turbine_.speeds[2] for model in models.values()) + 1, 0.1)
    for name, result in results.items():
        power = site_curve(models[name], result.conditions)(speed)
        curves.plot(speed, power, label=literal(name))
        yields.plot(speed, HOURS_A_YEAR / 1000 * power * np.gradient(result.weibull.cdf(speed), speed))
    if warranted is not None:
        curves.plot(warranted["wind_speed"], warranted["power"], "--", color="#444444", label="warranted")
    curves.set(xlabel=SPEED_LABEL, ylabel="Power [kW]")
    yields.set(xlabel=SPEED_LABEL, ylabel="Energy [MWh a year per m/s]")
    curves.legend(fontsize=9)
    return figure


def uplift_page(result: Uplift) -> Page:
    clear = result.low_percent > 0 or result.high_percent < 0
    summary = [
        f"Under the same conditions, energy changed by {result.uplift_percent:+.2f}% "
        f"(95% interval {result.low_percent:+.2f} to {result.high_percent:+.2f}%). "
        + ("That is more than chance." if clear else "The interval covers zero, so no change is shown."),
        f"It rests on {result.rows_before:,} running rows before and {result.rows_after:,} after"
        + (f", against {', '.join(result.references)}." if result.references else ", with no reference turbine."),
        ANEMOMETER,
    ]
    figure, (axes,) = panels(height=3.8)
    for period in ("before", "after"):
        axes.plot(result.bins["wind_speed"], 100 * (result.bins[period] - 1), "o-", label=period)
    axes.set(xlabel=SPEED_LABEL, ylabel="Actual against expected energy [%]")
    axes.legend()
    overlap = pd.DataFrame(
        {"input": list(result.overlap), "overlap [%]": 100 * np.array(list(result.overlap.values()))}
    )
    sections = [
        Section("By wind speed", "The turbine itself, before any reference is taken off.", figure),
        Section("How alike the periods are", "Below 50%, the answer leans on the model.", table=overlap),
    ]
    return Page(f"Uplift: {result.turbine_id}" if result.turbine_id else "Uplift", summary, None, sections)
