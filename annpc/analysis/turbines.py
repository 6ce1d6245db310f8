"""The turbines in some data, each with its model and its neighbours."""

from collections.abc import Mapping
from contextlib import suppress

import pandas as pd

from annpc.analysis.conditions import check_kilowatts
from annpc.analysis.losses.validated import cleaning_for
from annpc.cleaning.options import CleanOptions
from annpc.errors import AnnpcError, quoted, warn
from annpc.models.base import PowerCurveModel
from annpc.scada.provenance import Provenance
from annpc.site.reference_signals import reference_signals
from annpc.site.site import Site


def by_turbine(data: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if not isinstance(data, pd.DataFrame):
        raise AnnpcError("The data must be a table. Read it with annpc.read_scada.")
    if "turbine_id" not in data or data["turbine_id"].isna().all():
        return {"": data}
    if unnamed := int(data["turbine_id"].isna().sum()):
        warn(f"{unnamed:,} rows name no turbine, and are in no sum.")
    data = Provenance.of(data).beside(data["turbine_id"].dropna().unique()).on(data)
    return {str(name): rows for name, rows in data.groupby("turbine_id", observed=True)}


def models_for(model: Site | PowerCurveModel, names: list[str]) -> dict[str, PowerCurveModel]:
    if isinstance(model, PowerCurveModel):
        check_kilowatts(model)
        return dict.fromkeys(names, model)
    lacking = [name for name in names if name not in model]
    if lacking == names:
        raise AnnpcError(f"There are models for {quoted(model)}, but the data holds {quoted(names)}.")
    if lacking:
        warn(f"There is no model for {quoted(lacking)}: left out.")
    return {name: model[name] for name in names if name in model}


def witnesses_of(
    models: Mapping[str, PowerCurveModel], turbines: Mapping[str, pd.DataFrame], cleaning: CleanOptions
) -> dict[str, pd.DataFrame]:
    """Return what each turbine can tell the others. One whose data is unusable tells nothing."""
    found: dict[str, pd.DataFrame] = {}
    for name, model in models.items():
        with suppress(AnnpcError):
            table = reference_signals(turbines[name], model.turbine_, cleaning_for(model, turbines[name], cleaning))
            found |= {name: table} if len(table) else {}
    return found
