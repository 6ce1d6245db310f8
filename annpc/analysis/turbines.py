"""Split a user's table into its turbines, and match each with its models."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from warnings import catch_warnings

import pandas as pd

from annpc.analysis.conditions import check_kilowatts
from annpc.analysis.site_losses import TurbineData
from annpc.cleaning.flagging import flag_rows
from annpc.cleaning.options import CleanOptions
from annpc.errors import AnnpcError, AnnpcWarning, quoted, warn
from annpc.models.base import PowerCurveModel
from annpc.scada.provenance import Provenance
from annpc.scada.reading import in_time_order
from annpc.schema import OK
from annpc.site.lending import borrowed_curve
from annpc.site.site import Site, neighbour_models_of

#: For a turbine that is judged by the model of another, whose dates are not its own.
_ALWAYS_IN_SERVICE = {"commissioned": None, "retired": None}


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


def with_borrowed_curves(site: Site, rows: Mapping[str, pd.DataFrame], cleaning: CleanOptions) -> Site:
    """Give each of these turbines that has no model the curve of a like turbine, if there is one."""
    borrowed = {}
    for name in sorted(rows.keys() - {*site, ""}):
        model = borrowed_curve(site, _healthy_rows(rows[name], cleaning))
        if model and model.borrowing_:
            warn(
                f"There is no model for {name}. It borrows the curve of {model.borrowing_.lender}, adapted to its rows."
            )
            own_cleaning = model.origin_.cleaning.model_copy(
                update={"excluded_sectors": [], "excluded_periods": [], **_ALWAYS_IN_SERVICE}
            )
            model.origin_ = replace(model.origin_, turbine_id=name, cleaning=own_cleaning)
            borrowed[name] = model
    return Site({**site, **borrowed}, neighbour_models_of(site))


def _healthy_rows(rows: pd.DataFrame, cleaning: CleanOptions) -> pd.DataFrame:
    """Clean rows that have no model to be judged by. Their cleaning against the borrowed curve gives any warnings."""
    try:
        with catch_warnings(action="ignore", category=AnnpcWarning):
            flagged = flag_rows(in_time_order(rows), {}, cleaning).table
    except AnnpcError:
        return rows.iloc[:0]
    return flagged[flagged["flag"] == OK]


def check_one_turbines(model: PowerCurveModel) -> None:
    if model.origin_.is_farm:
        raise AnnpcError(
            "This is a whole farm's curve, which goes by an outside wind and serves annpc predict. "
            "Give a turbine's model, or the folder of annpc fleet."
        )


def turbines_with_models(site: Site | PowerCurveModel, names: list[str]) -> list[str]:
    """Return those of these turbines that have a model, with a warning of the others."""
    if isinstance(site, PowerCurveModel):
        check_one_turbines(site)
        check_kilowatts(site)
        return names
    lacking = [name for name in names if name not in site]
    if lacking == names:
        raise AnnpcError(f"There are models for {quoted(site)}, but the data holds {quoted(names)}.")
    if lacking:
        warn(f"There is no model for {quoted(lacking)}, nor a like turbine's that fits: left out.")
    return [name for name in names if name in site]


def turbine_data(
    site: Site | PowerCurveModel, rows: Mapping[str, pd.DataFrame], cleaning: CleanOptions
) -> dict[str, TurbineData]:
    """Join each turbine's rows with its models. A single model serves all the turbines."""
    one_model = isinstance(site, PowerCurveModel)
    turbines = {}
    for name, table in rows.items():
        model = site if isinstance(site, PowerCurveModel) else site.get(name)
        own_cleaning = cleaning
        if model and one_model and name and model.origin_.turbine_id not in (None, name):
            own_cleaning = cleaning.over(CleanOptions.parse(_ALWAYS_IN_SERVICE))
        if model and one_model and len(rows) > 1 and name != model.origin_.turbine_id:
            model = model.without_changes()  # they are those of another turbine
        turbines[name] = TurbineData(
            load_rows=partial(table.copy, deep=False),
            cleaning=own_cleaning,
            model=model,
            neighbour_model=neighbour_models_of(site).get(name),
            shared_model=one_model and len(rows) > 1,
        )
    return turbines
