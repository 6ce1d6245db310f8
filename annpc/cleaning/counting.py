"""How many rows have each flag."""

import numpy as np
import pandas as pd

from annpc.cleaning.rules import REASONS
from annpc.scada.derivation import possible
from annpc.schema import BIN_WIDTH, OK, bin_index


def flag_totals(data: pd.DataFrame) -> pd.DataFrame:
    counts = data["flag"].value_counts().reindex([OK, *REASONS]).dropna().astype(int)
    return pd.DataFrame({"flag": counts.index, "rows": counts.to_numpy(), "%": 100 * counts.to_numpy() / len(data)})


def count_flags(data: pd.DataFrame) -> pd.DataFrame:
    """Count rows by wind speed bin and flag. Rows with no usable wind speed have an empty bin."""
    speed = possible(data, "wind_speed")
    centres = np.where(np.isnan(speed), np.nan, bin_index(np.nan_to_num(speed)) * BIN_WIDTH)
    rows = pd.DataFrame({"wind_speed": centres, "flag": data["flag"].to_numpy()})
    counts = rows.groupby(["wind_speed", "flag"], dropna=False).size().unstack(fill_value=0)
    return counts[[flag for flag in (OK, *REASONS) if flag in counts]].rename_axis(columns=None).reset_index()
