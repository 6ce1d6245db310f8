"""Split a user's table into its turbines, and match each with its models."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from annpc.analysis.conditions import check_kilowatts
from annpc.analysis.site_losses import TurbineData
from annpc.cleaning.options import CleanOptions
from annpc.errors import AnnpcError, quoted, warn
from annpc.models.base import PowerCurveModel
from annpc.scada.provenance import Provenance
from annpc.site.site import Site, neighbour_models_of


def by_turbine(data: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return each turbine's rows. A table that names no turbine is one turbine, with an empty name."""
    if not isinstance(data, pd.DataFrame):
        raise AnnpcError("The data must be a table. Read it with annpc.read_scada.")
    if "turbine_id" not in data or data["turbine_id"].isna().all():
        return {"": data}
    unnamed = int(data["turbine_id"].isna().sum())
    if unnamed:
        warn(f"{unnamed:,} rows name no turbine, and are in no sum.")
    # Each part records all the names, by which a status log's turbines are told apart.
    data = Provenance.of(data).with_turbines(data["turbine_id"].dropna().unique()).attach_to(data)
    return {str(name): rows for name, rows in data.groupby("turbine_id", observed=True)}


def turbines_with_models(site: Site | PowerCurveModel, names: list[str]) -> list[str]:
    """Return those of these turbines that have a model, with a warning of the others."""
    if isinstance(site, PowerCurveModel):
        check_kilowatts(site)
        return names
    lacking = [name for name in names if name not in site]
    if lacking == names:
        raise AnnpcError(f"There are models for {quoted(site)}, but the data holds {quoted(names)}.")
    if lacking:
        warn(f"There is no model for {quoted(lacking)}: left out.")
    return [name for name in names if name in site]


def turbine_data(
    site: Site | PowerCurveModel, rows: Mapping[str, pd.DataFrame], cleaning: CleanOptions
) -> dict[str, TurbineData]:
    """Join each turbine's rows with its models. A single model serves all the turbines."""
    one_model = isinstance(site, PowerCurveModel)
    turbines = {}
    for name, table in rows.items():
        turbines[name] = TurbineData(
            load_rows=partial(table.copy, deep=False),
            cleaning=cleaning,
            model=site if isinstance(site, PowerCurveModel) else site.get(name),
            neighbour_model=neighbour_models_of(site).get(name),
            shared_model=one_model and len(rows) > 1,
        )
    return turbines
