"""Real exports with every header replaced by c1, c2 and so on."""

from pathlib import Path

import numpy as np
import pandas as pd

import annpc
from annpc.scada.columns.headers import foreign_words, name_test
from annpc.scada.formats.opening import open_tables
from annpc.scada.formats.sources import contents

from .common import data_folder, markdown


def _nameless(path: Path) -> pd.DataFrame:
    (table,) = open_tables(*next(contents(path)), name_test(()), foreign_words())
    columns = table.load(range(len(table.names)))
    return pd.DataFrame({f"c{i + 1}": cells.to_pandas() for i, cells in enumerate(columns)})


def _essentials(data: pd.DataFrame) -> np.ndarray:
    table = data.reindex(columns=["time", "wind_speed", "power"])
    table["time"] = (table["time"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds() if "time" in data else np.nan
    return table.sort_values(list(table)).to_numpy(float)


def nameless_outcomes(folder: Path) -> dict[str, str]:
    """Only the files of turbines count, and of those only the ones that need no option with their names."""
    outcomes: dict[str, str] = {}
    for path in sorted([*(folder / "exports").iterdir(), *(folder / "wild").iterdir()]):
        try:
            named = annpc.read_scada(path, resample=False)
        except annpc.AnnpcError:
            named = None
        if path.suffix == ".json" or "status" in path.name or (named is not None and "power" not in named):
            continue
        try:
            found = _essentials(annpc.read_scada(_nameless(path), resample=False))
        except annpc.AnnpcError:
            outcomes |= {} if named is None else {path.name: "asks"}
            continue
        same = named is not None and np.allclose(found, _essentials(named), rtol=0, atol=1e-6, equal_nan=True)
        outcomes[path.name] = "the same" if same else "misread"
    return outcomes


def nameless() -> str:
    outcomes = pd.Series(nameless_outcomes(data_folder()))
    rows = [
        (outcome, len(files), ", ".join(f"`{name}`" for name in files.index))
        for outcome, files in outcomes.groupby(outcomes)
    ]
    return markdown(["wind speed, power and time", "files", "which"], rows[::-1])
