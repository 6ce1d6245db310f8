"""The report's sections on the choice of inputs."""

import pandas as pd
from matplotlib.figure import Figure

from annpc.analysis.selection import Selection
from annpc.report.page import Section
from annpc.report.style import COLOURS, GREY, SPEED_LABEL, literal, panels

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
    figure, (axes,) = panels(height=3.4)
    chosen = steps[steps["chosen"]]
    axes.plot(steps["step"], steps["mae"], "o", color=GREY)
    axes.plot(chosen["step"], chosen["mae"], "o-", color=COLOURS[0])
    axes.set_xticks(chosen["step"], [literal(name) for name in chosen["input"]], rotation=15)
    axes.set_ylabel(f"Validation MAE [{unit}]")
    return figure


def _correlations(correlations: pd.DataFrame) -> Figure:
    pairs = correlations["first"] + " and " + correlations["second"]
    table = correlations.assign(pair=pairs).pivot_table("correlation", "pair", "wind_speed")
    table = table.loc[table.abs().mean(axis=1).nlargest(_MOST_PAIRS).index]
    figure, (axes,) = panels(height=1.4 + 0.28 * len(table))
    axes.grid(False)
    figure.colorbar(axes.imshow(table, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto"), label="Correlation")
    axes.set_yticks(range(len(table)), [literal(pair) for pair in table.index])
    axes.set_xticks(range(table.shape[1]), [f"{speed:g}" for speed in table.columns])
    axes.set_xlabel(SPEED_LABEL)
    return figure
