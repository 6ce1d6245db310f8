"""The report's sections on the choice of inputs."""

import numpy as np
import pandas as pd

from annpc.analysis.selection import Selection
from annpc.report.figure import BLUE, GREY, RED, SPEED_LABEL, Figure, literal, name_ticks, panels
from annpc.report.page import Section

_MOST_PAIRS = 25


def selection_sections(selection: Selection, correlations: pd.DataFrame, unit: str) -> list[Section]:
    steps = selection.steps.assign(gain=100 * selection.steps["gain"])
    sections = [
        Section(
            "Choice of inputs",
            "Each step adds the input that most lowers the error on held-out blocks of the training rows. "
            f"Grey points are the candidates that lost. Chosen: {', '.join(selection.inputs)}.",
            _steps(selection.steps, unit),
            steps.rename(columns={"mae": f"MAE [{unit}]", "gain": "gain [%]"}),
        )
    ]
    if len(correlations):
        text = "Within each 1 m/s bin. Where two inputs go together, the earlier stage takes the effect of both."
        sections.append(Section("Correlation between inputs", text, _correlations(correlations)))
    return sections


def _steps(steps: pd.DataFrame, unit: str) -> Figure:
    figure, (panel,) = panels(height=330)
    place, chosen = steps["step"] - steps["step"].min(), steps["chosen"]
    for rows, shade, mode in ((~chosen, GREY, "markers"), (chosen, BLUE, "lines+markers")):
        names = list(map(literal, steps["input"][rows]))
        panel.points(place[rows], steps["mae"][rows], colour=shade, mode=mode, text=names, hoverinfo="text+y")
    name_ticks(panel.x_axis, list(steps["input"][chosen]))
    panel.label(y=f"Validation MAE [{unit}]")
    return figure


def _correlations(correlations: pd.DataFrame) -> Figure:
    pairs = correlations["first"] + " and " + correlations["second"]
    table = correlations.assign(pair=pairs).pivot_table("correlation", "pair", "wind_speed")
    table = table.loc[table.abs().mean(axis=1).nlargest(_MOST_PAIRS).index]
    figure, (panel,) = panels(height=140 + 26 * len(table))
    scale = {"colorscale": [[0, BLUE], [0.5, "#f7f7f7"], [1, RED]], "zmin": -1, "zmax": 1, "colorbar": {"dtick": 1}}
    panel.add("heatmap", table.columns, np.arange(len(table)), z=table, hoverinfo="x+z", hoverongaps=False, **scale)
    name_ticks(panel.y_axis, list(table.index), autorange="reversed", showgrid=False)
    panel.label(SPEED_LABEL)
    return figure
