"""The page of `annpc aep`: each model's annual energy, its IEC table, and any gap to a warranted curve."""

import numpy as np
import pandas as pd

from annpc.analysis.aep import EnergyRanking
from annpc.analysis.conditions import site_curve
from annpc.analysis.wind import HOURS_PER_YEAR
from annpc.report.figure import DARK, SPEED_LABEL, Figure, panels, series_colour
from annpc.report.formatting import format_number
from annpc.report.page import Page, Section
from annpc.report.wording import ANEMOMETER_CAVEAT

#: m/s between the points of a drawn curve, and beyond the highest cut-out speed.
SPEED_STEP = 0.1
SPEED_MARGIN = 1

_KWH_PER_MWH = 1000
_IEC_TABLE_NOTE = (
    "Rayleigh winds, following IEC 61400-12-1. Measured energy counts only bins with 30 minutes of data. It is "
    "complete if the data fills the required bins, and it reaches 95% of the extrapolated energy."
)


def aep_page(ranking: EnergyRanking) -> Page:
    """The page's main table ranks the models, or for one model is its IEC table."""
    iec_sections = [_iec_section(ranking, name) for name in ranking.results]
    sections = [Section("Where the energy comes from", figure=_energy_figure(ranking)), *iec_sections]
    if ranking.warranted is not None:
        text = f"The uncertainty covers the scatter of days and the anemometer. {ANEMOMETER_CAVEAT}"
        sections.append(Section("Limits", text))
    table = _ranking_table(ranking) if len(ranking.results) > 1 else iec_sections[0].table
    return Page(title="Annual energy", summary=_summary(ranking), table=table, sections=sections)


def _summary(ranking: EnergyRanking) -> list[str]:
    lines = []
    for name in ranking.table["checkpoint"]:
        result = ranking.results[name]
        lines.append(
            f"{name} gives {format_number(result.aep_mwh)} MWh a year, "
            f"a capacity factor of {result.capacity_factor:.1%}."
        )
        warranty = result.warranty
        if warranty:
            lines.append(
                f"At the warranted density it gives {format_number(warranty.measured_mwh)} MWh "
                f"against a warranted {format_number(warranty.warranted_mwh)}: "
                f"a gap of {format_number(warranty.gap_mwh, signed=True)} ± {format_number(warranty.uncertainty_mwh)} "
                f"MWh, or {warranty.gap_percent:+.1f} ± {warranty.uncertainty_percent:.1f}% (95%)."
            )
    lines.append(f"That is gross energy with no downtime, in {result.wind}.")
    return lines


def _ranking_table(ranking: EnergyRanking) -> pd.DataFrame:
    table = ranking.table[["checkpoint", "aep_mwh", "capacity_factor"]]
    return table.set_axis(["checkpoint", "energy [MWh]", "capacity factor"], axis=1)


def _iec_section(ranking: EnergyRanking, name: str) -> Section:
    result = ranking.results[name]
    text = _IEC_TABLE_NOTE
    if result.conditions:
        conditions = ", ".join(f"{key} {value:.4g}" for key, value in result.conditions.items())
        text += f" At {conditions}."
    table = result.iec_table.set_axis(["mean wind [m/s]", "measured [MWh]", "extrapolated [MWh]", "complete"], axis=1)
    return Section(f"IEC table: {name}", text, table=table)


def _energy_figure(ranking: EnergyRanking) -> Figure:
    """Draw each power curve, and its annual energy per m/s: the power times the Weibull density of the wind."""
    figure, (power_panel, energy_panel) = panels(2, height=360)
    highest_cut_out = max(model.turbine_.speeds[2] for model in ranking.models.values())
    speed = np.arange(0, highest_cut_out + SPEED_MARGIN, SPEED_STEP)
    for index, (name, result) in enumerate(ranking.results.items()):
        curve = site_curve(ranking.models[name], result.conditions)
        power = curve(speed)
        probability_density = np.gradient(result.weibull.cdf(speed), speed)
        energy = HOURS_PER_YEAR / _KWH_PER_MWH * power * probability_density
        power_panel.line(speed, power, name, series_colour(index))
        energy_panel.line(speed, energy, name, series_colour(index))
    warranted = ranking.warranted
    if warranted is not None:
        power_panel.line(warranted["wind_speed"], warranted["power"], "warranted", DARK, dash="dash")
    power_panel.label(SPEED_LABEL, "Power [kW]")
    energy_panel.label(SPEED_LABEL, "Energy [MWh a year per m/s]")
    return figure
