"""What all figures share. They are made without pyplot, so the caller's backend and state stay untouched."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from annpc.schema import signal

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#8c6d31", "#000000")
GREY = "#b4bcc4"
SPEED_LABEL = "Wind speed [m/s]"


def panels(rows: int = 1, columns: int = 1, height: float = 4.2, **shared: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for panel in axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.grid(color="#e6eaee")
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def literal(text: object) -> str:
    """Keep a user's text from being read as a formula, or hidden from a legend."""
    return str(text)[:60].replace("$", r"\$").lstrip("_")


def axis_label(name: str) -> str:
    known = signal(name)
    return literal(known.label[:1].upper() + known.label[1:]) + (f" [{known.unit}]" if known.unit else "")
