"""Counts the real exports that annpc still reads rightly when every header is replaced by c1, c2 and so on."""

import pandas as pd

from tests.support.nameless_exports import nameless_outcomes

from .common import data_folder, markdown


def nameless() -> str:
    """Return a table of the files by outcome."""
    outcomes = pd.Series(nameless_outcomes(data_folder()))
    rows = []
    for outcome, files in outcomes.groupby(outcomes):
        names = ", ".join(f"`{name}`" for name in files.index)
        rows.append((outcome, len(files), names))
    return markdown(["wind speed, power and time", "files", "which"], rows[::-1])
