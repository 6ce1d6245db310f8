"""Counts of a cleaned table's rows by flag, for `annpc inspect` and the report."""

import numpy as np
import pandas as pd

from annpc.cleaning.rules import REASONS
from annpc.scada.derivation import possible_values
from annpc.schema import BIN_WIDTH, OK, bin_index


def flag_totals(data: pd.DataFrame) -> pd.DataFrame:
    """Return the number and the percentage of rows with each flag that occurs, in the order of the rules."""
    counts = data["flag"].value_counts().reindex([OK, *REASONS]).dropna().astype(int)
    row_counts = counts.to_numpy()
    return pd.DataFrame({"flag": counts.index, "rows": row_counts, "%": 100 * row_counts / len(data)})


def count_flags(data: pd.DataFrame) -> pd.DataFrame:
    """Count rows by wind speed bin and flag. Rows with no usable wind speed are counted in a bin of NaN."""
    speed = possible_values(data, "wind_speed")
    bin_centres = bin_index(np.nan_to_num(speed)) * BIN_WIDTH
    bin_centres[np.isnan(speed)] = np.nan
    rows = pd.DataFrame({"wind_speed": bin_centres, "flag": data["flag"].to_numpy()})
    counts = rows.groupby(["wind_speed", "flag"], dropna=False).size().unstack(fill_value=0)
    flags_in_order = [flag for flag in (OK, *REASONS) if flag in counts]
    return counts[flags_in_order].rename_axis(columns=None).reset_index()
