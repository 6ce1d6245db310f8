"""The page on annual energy."""

import numpy as np

from annpc.analysis.aep import EnergyRanking
from annpc.analysis.conditions import site_curve
from annpc.analysis.wind import HOURS_PER_YEAR
from annpc.report.figure import DARK, SPEED_LABEL, Figure, colour, panels
from annpc.report.page import Page, Section, number
from annpc.report.wording import ANEMOMETER


def aep_page(ranked: EnergyRanking) -> Page:
    results, warranted, ranking = ranked.results, ranked.warranted, ranked.table.iloc[:, :3]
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
    sections = [Section("Where the energy comes from", figure=_energy(ranked))]
    for name, result in results.items():
        conditions = ", ".join(f"{key} {value:.4g}" for key, value in result.conditions.items())
        text = (
            "Rayleigh winds, following IEC 61400-12-1. Measured energy counts only bins with 30 minutes of data. It is "
            "complete if the data fills the required bins, and it reaches 95% of the extrapolated energy."
            + (f" At {conditions}." if conditions else "")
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


def _energy(ranked: EnergyRanking) -> Figure:
    results, models, warranted = ranked.results, ranked.models, ranked.warranted
    figure, (curves, yields) = panels(2, height=360)
    speed = np.arange(0, max(model.turbine_.speeds[2] for model in models.values()) + 1, 0.1)
    for place, (name, result) in enumerate(results.items()):
        power = site_curve(models[name], result.conditions)(speed)
        energy = HOURS_PER_YEAR / 1000 * power * np.gradient(result.weibull.cdf(speed), speed)
        curves.line(speed, power, name, colour(place))
        yields.line(speed, energy, name, colour(place))
    if warranted is not None:
        curves.line(warranted["wind_speed"], warranted["power"], "warranted", DARK, dash="dash")
    curves.label(SPEED_LABEL, "Power [kW]")
    yields.label(SPEED_LABEL, "Energy [MWh a year per m/s]")
    return figure
