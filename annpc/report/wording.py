"""Words that several pages share."""

import pandas as pd

from annpc.analysis.ledger import CAUSES

ANEMOMETER = (
    "A drifting or replaced anemometer looks exactly like a change in performance: 1% in wind speed is about "
    "2% in energy. Check the sensor before you act."
)


def losses_in_words(table: pd.DataFrame) -> str:
    causes = ", ".join(f"{cause} {table[f'{cause}_mwh'].sum():z,.1f}" for cause in CAUSES)
    return f"Lost: {table['lost_mwh'].sum():z,.1f} MWh ({causes}). A negative loss is a gain."


def labelled(table: pd.DataFrame) -> pd.DataFrame:
    def label(name: str) -> str:
        return name.replace("_mwh", " [MWh]").replace("_percent", " [%]").removesuffix("_id").replace("_", " ")

    return table.round(dict.fromkeys(table.select_dtypes(float), 1)).rename(columns=label)
