"""Reads real exports with every header replaced by c1, c2 and so on, to see what the values alone reveal."""

from pathlib import Path
from warnings import catch_warnings

import numpy as np
import pandas as pd

import annpc
from annpc.scada.columns.headers import foreign_words, name_test
from annpc.scada.formats.opening import open_tables
from annpc.scada.formats.sources import contents


def nameless_outcomes(folder: Path) -> dict[str, str]:
    """Return, by file, whether wind speed, power and time are "the same" as with headers, "misread", or annpc "asks".

    Masts and logs are left out, and so are files that annpc refuses both with and without their headers.
    """
    outcomes = {}
    for path in sorted([*(folder / "exports").iterdir(), *(folder / "wild").iterdir()]):
        if path.suffix == ".json" or "status" in path.name:
            continue
        named = _read_or_none(path, with_headers=True)
        if named is not None and "power" not in named:
            continue
        nameless = _read_or_none(path, with_headers=False)
        if nameless is not None:
            outcomes[path.name] = "the same" if named is not None and _agree(nameless, named) else "misread"
        elif named is not None:
            outcomes[path.name] = "asks"
    return outcomes


def _read_or_none(path: Path, with_headers: bool) -> pd.DataFrame | None:
    try:
        with catch_warnings(action="ignore", category=annpc.AnnpcWarning):  # with no header, a unit may be in doubt
            return annpc.read_scada(path if with_headers else _without_headers(path), resample=False)
    except annpc.AnnpcError:
        return None


def _without_headers(path: Path) -> pd.DataFrame:
    name, content = next(contents(path))
    (table,) = open_tables(name, content, name_test(()), foreign_words())
    columns = table.load(range(len(table.names)))
    return pd.DataFrame({f"c{number}": cells.to_pandas() for number, cells in enumerate(columns, start=1)})


def _agree(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    return np.allclose(_sorted_numbers(one), _sorted_numbers(other), rtol=0, atol=1e-6, equal_nan=True)


def _sorted_numbers(data: pd.DataFrame) -> np.ndarray:
    """Return the time [s], wind speed and power as sorted rows of numbers. A missing column is NaN."""
    table = data.reindex(columns=["time", "wind_speed", "power"])
    if "time" in data:
        table["time"] = (table["time"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    return table.sort_values(list(table)).to_numpy(float)
