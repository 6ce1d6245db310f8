"""Blank out the values that the cleaning rules found at fault, signal by signal."""

import numpy as np
import pandas as pd

from annpc.cleaning.rules import Flags
from annpc.scada.derivation import possible_values


def valid_signals(rows: pd.DataFrame, flags: Flags) -> dict[str, np.ndarray]:
    """Return each numeric column of one turbine's rows, with NaN where it is missing, impossible or frozen."""
    signals = {}
    for name, dtype in rows.dtypes.items():
        if not (isinstance(name, str) and dtype.kind in "iuf"):
            continue
        values = np.where(flags.valid(name), possible_values(rows, name), np.nan)
        signals[name] = values.astype(np.float32) if dtype == np.float32 else values  # keep their small size
    return signals
