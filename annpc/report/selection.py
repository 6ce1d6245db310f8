"""The sections of a training page on the stepwise choice of inputs, and on their correlations."""

import numpy as np
import pandas as pd

from annpc.analysis.selection import Selection
from annpc.report.figure import BLUE, GREY, OFF_WHITE, RED, SPEED_LABEL, Figure, escape_markup, name_ticks, panels
from annpc.report.page import Section

#: Pairs of inputs that the heat map shows, the most correlated first, so that it fits on a page.
MAX_CORRELATED_PAIRS = 25


def selection_sections(selection: Selection, correlations: pd.DataFrame, unit: str) -> list[Section]:
    text = (
        "Each step adds the input that most lowers the error on held-out blocks of the training rows. "
        f"Grey points are the candidates that lost. Chosen: {', '.join(selection.inputs)}."
    )
    table = selection.steps.assign(gain=100 * selection.steps["gain"])
    table = table.rename(columns={"mae": f"MAE [{unit}]", "gain": "gain [%]"})
    sections = [Section("Choice of inputs", text, figure=_steps_figure(selection.steps, unit), table=table)]
    if len(correlations):
        text = "Within each 1 m/s bin. Where two inputs go together, the earlier stage takes the effect of both."
        sections.append(Section("Correlation between inputs", text, figure=_correlations_figure(correlations)))
    return sections


def _steps_figure(steps: pd.DataFrame, unit: str) -> Figure:
    """Draw the validation error of each candidate at each step, with a line through the chosen ones."""
    figure, (panel,) = panels(height=330)
    first_step = steps["step"].min()
    chosen = steps[steps["chosen"]]
    rejected = steps[~steps["chosen"]]
    for rows, colour, mode in ((rejected, GREY, "markers"), (chosen, BLUE, "lines+markers")):
        names = [escape_markup(name) for name in rows["input"]]
        panel.points(rows["step"] - first_step, rows["mae"], colour=colour, mode=mode, text=names, hoverinfo="text+y")
    name_ticks(panel.x_axis, list(chosen["input"]))
    panel.label(y=f"Validation MAE [{unit}]")
    return figure


def _correlations_figure(correlations: pd.DataFrame) -> Figure:
    """Draw a heat map of the correlation of each pair of inputs, by wind speed."""
    pairs = correlations["first"] + " and " + correlations["second"]
    table = correlations.assign(pair=pairs).pivot_table(values="correlation", index="pair", columns="wind_speed")
    strongest = table.abs().mean(axis=1).nlargest(MAX_CORRELATED_PAIRS)
    table = table.loc[strongest.index]
    figure, (panel,) = panels(height=140 + 26 * len(table))
    scale = {"colorscale": [[0, BLUE], [0.5, OFF_WHITE], [1, RED]], "zmin": -1, "zmax": 1, "colorbar": {"dtick": 1}}
    panel.add("heatmap", table.columns, np.arange(len(table)), z=table, hoverinfo="x+z", hoverongaps=False, **scale)
    name_ticks(panel.y_axis, list(table.index), autorange="reversed", showgrid=False)
    panel.label(SPEED_LABEL)
    return figure
