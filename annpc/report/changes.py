"""The section of the training page on the changes that a model found in its rows, with a figure for each."""

import numpy as np
import pandas as pd

from annpc.models.base import PowerCurveModel
from annpc.models.changes.change import LEVEL_KINDS, Change
from annpc.report.figure import BLUE, GREEN, GREY, ORANGE, SPEED_LABEL, Figure, Panel, axis_label, panels
from annpc.report.page import Section
from annpc.schema import BEARINGS, bin_index

#: Rows. The mean of a bin with fewer is too noisy to draw.
MIN_ROWS_PER_BIN = 20
#: Degrees. The width of the sectors in which a direction's effect is drawn.
SECTOR_WIDTH = 10
#: Bins of equal count in which any other input's effect is drawn.
INPUT_BINS = 12
#: Shares of rated power. An input's effect is drawn from the rows between them, where it is largest.
PARTIAL_LOAD = (0.1, 0.85)

_TEXT = (
    "The model is of the turbine as it is at the end. Rows from before a change were corrected for it, and are "
    "predicted as of their time. On the left is what the rows show on either side of the date. On the right is each "
    "week's error with and without the correction."
)


def describe_changes(model: PowerCurveModel) -> list[str]:
    """Return a sentence for each change."""
    return [f"A change was found, and allowed for: {change.in_words()}." for change in model.history_]


def changes_section(model: PowerCurveModel, healthy: pd.DataFrame) -> Section:
    parts = []
    for change in model.history_:
        words = change.in_words()
        parts.append(Section(words[0].upper() + words[1:], figure=_change_figure(model, change, healthy)))
    return Section("Changes in the training rows", _TEXT, parts=parts)


def _change_figure(model: PowerCurveModel, change: Change, rows: pd.DataFrame) -> Figure:
    figure, (sides_panel, time_panel) = panels(2, height=320)
    time = pd.to_datetime(rows["time"], utc=True, cache=False)
    others = model.without_changes()
    others.history_ = [each for each in model.history_ if each is not change]

    # Each side reaches to the next change of the same input, so that it shows one state.
    same_input = [each.time for each in model.history_ if each.input == change.input]
    period = np.sum([time >= each for each in same_input], axis=0) - same_input.index(change.time)
    for side, name, colour in ((0, "before", ORANGE), (1, "after", BLUE)):
        _draw_side(sides_panel, model, change, rows[period == side], name, colour)

    week = change.time + (time - change.time).dt.floor("7D") + pd.Timedelta(days=3.5)
    for predictor, name, colour in ((others, "not corrected", GREY), (model, "corrected", GREEN)):
        error = (predictor.predict(rows) - rows["power"]).abs().groupby(week).mean()
        time_panel.line(error.index, error, name, colour)
    time_panel.line(pd.DatetimeIndex([change.time] * 2), [0, error.max()], colour=ORANGE, dash="dot")
    time_panel.label(y=f"Mean absolute error [{model.power_unit}]")
    time_panel.x_axis["type"] = "date"
    return figure


def _draw_side(
    panel: Panel, model: PowerCurveModel, change: Change, rows: pd.DataFrame, name: str, colour: str
) -> None:
    """Draw the binned power curve for a change of level; else the power against the input, over that of the curve."""
    if change.kind in LEVEL_KINDS:
        bins = rows.groupby(bin_index(rows["wind_speed"].to_numpy()))
        means = bins[["wind_speed", "power"]].mean()[bins.size() >= MIN_ROWS_PER_BIN]
        panel.line(means["wind_speed"], means["power"], name, colour)
        panel.label(SPEED_LABEL, f"Power [{model.power_unit}]")
        return

    rows = rows[["power", change.input]].assign(curve=model.curve(rows["wind_speed"].to_numpy())).dropna()
    rows = rows[(rows["curve"] / model.turbine_.rated_power).between(*PARTIAL_LOAD)]
    values = rows[change.input]
    bins = rows.groupby(values // SECTOR_WIDTH if change.input in BEARINGS else values.rank(pct=True) * INPUT_BINS // 1)
    means = bins.mean()[bins.size() >= MIN_ROWS_PER_BIN]
    ratio = means["power"] / means["curve"]
    panel.line(means[change.input], 100 * (ratio / ratio.mean() - 1), name, colour)
    panel.label(axis_label(change.input), "Effect on power [%]")
