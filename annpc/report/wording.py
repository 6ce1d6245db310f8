"""Phrases, column labels and the order of turbines, which several pages share."""

import pandas as pd

from annpc.output.phrases import natural_sort

ANEMOMETER_CAVEAT = (
    "A drifting or replaced anemometer looks exactly like a change in performance: 1% in wind speed is about "
    "2 to 3% in energy. Check the sensor before you act."
)
THINNING_NOTE = "Crowds of points are thinned, and rare ones kept."


def sort_by_turbine(table: pd.DataFrame) -> pd.DataFrame:
    """Sort rows by the natural order of their turbines. Each turbine's rows keep their order."""
    names = natural_sort(table["turbine_id"].unique())
    ranks = {name: rank for rank, name in enumerate(names)}
    return table.sort_values("turbine_id", key=lambda column: column.map(ranks), kind="stable")


def label_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Name the columns for a reader, with their units. Leave out the turbine's column if it has no name."""
    if "turbine_id" in table and len(table) and (table["turbine_id"] == "").all():
        table = table.drop(columns="turbine_id")
    return table.rename(columns=_column_label)


def _column_label(name: str) -> str:
    if "[" in name:  # it is a label already, and may name a time zone
        return name
    with_unit = name.replace("_mwh", " [MWh]").replace("_percent", " [%]").replace("_hours", " [h]")
    return with_unit.removesuffix("_id").replace("_", " ")
