"""Reading and cleaning, with no model."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from annpc.errors import AnnpcError
from annpc.scada.reading import in_time_order
from annpc.scada.signals import missing_column
from annpc.workflow.config import ConfigSource, RunConfig, gather
from annpc.workflow.loading import cleaned, read_rows


def inspected(source: ConfigSource, settings: Mapping[str, Any]) -> pd.DataFrame:
    """Return the flagged canonical table. A mast has no power, and so no flags."""
    config = RunConfig.parse(*gather(source, settings))
    rows = read_rows(config, config.inputs or (), required=["wind_speed"])
    if "power" in rows:
        return cleaned(rows, config)[0]
    if "wind_shear" not in rows:
        raise AnnpcError(missing_column(rows.attrs["source"], "power", rows.attrs["header"]))
    rows.attrs["notes"].append("There is no power, so this is taken for a mast. Use it with --join.")
    return in_time_order(rows)
