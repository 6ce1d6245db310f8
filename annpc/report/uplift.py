"""The page on the change in energy between two periods."""

import numpy as np
import pandas as pd

from annpc.analysis.uplift import Uplift
from annpc.report.page import Page, Section
from annpc.report.style import SPEED_LABEL, panels
from annpc.report.wording import ANEMOMETER


def uplift_page(result: Uplift, source: str) -> Page:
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
    return Page(f"Uplift: {result.turbine_id}" if result.turbine_id else "Uplift", summary, None, sections, source)
