"""Choosing a format, and writing it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from annpc.analysis.aep import excess_energy
from annpc.analysis.conditions import check_kilowatts, known_density
from annpc.errors import AnnpcError, quoted, suggest, warn
from annpc.export import floris, tables, wasp, windio
from annpc.export.curve import Curve, Thrust
from annpc.models.base import PowerCurveModel
from annpc.models.checkpoint import checkpoint_file
from annpc.models.registry import as_model
from annpc.output.guard import Destination
from annpc.physics.air import STANDARD_DENSITY
from annpc.scada.formats.sources import files_in
from annpc.schema import PathLike

_WRITERS: dict[str, Callable[[Curve], str]] = {
    "csv": tables.plain,
    "windpowerlib": tables.windpowerlib,
    "floris": floris.floris,
    "wtg": wasp.wtg,
    "windio": windio.windio,
}
FORMATS = (*_WRITERS, "onnx")
#: These have no place for a density, and their readers assume the standard one.
_AT_STANDARD_DENSITY = ("windpowerlib", "windio")


def export_model(
    model: PowerCurveModel | PathLike,
    path: PathLike,
    format: str | None = None,
    *,
    at: Mapping[str, float] | None = None,
    thrust: Thrust | None = None,
    rotor_diameter: float | None = None,
    hub_height: float | None = None,
    site_mean: bool = False,
) -> str:
    """Write a model for another tool.

    Parameters
    ----------
    model
        A trained model, or the path of a checkpoint or a run folder.
    path
        The file to write.
    format
        csv, windpowerlib, floris, wtg, windio or onnx. It may be left to the ending .csv, .wtg or .onnx.
    at
        The conditions of the curve, such as `air_density` [kg/m³]. Other inputs are at their reference.
    thrust
        A table of wind speed [m/s] and thrust coefficient, or "estimate". floris, wtg and windio need it.
    rotor_diameter, hub_height
        Where the model lacks them [m].
    site_mean
        Write the mean curve over the site's conditions, which `aep` uses.

    Returns
    -------
    str
        A line that describes what was written.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("iec-bins").fit(data, data.power)
    >>> description = annpc.export_model(model, "curve.csv", at={"air_density": 1.225})
    >>> import pandas as pd
    >>> list(pd.read_csv("curve.csv"))
    ['wind_speed', 'power', 'air_density']
    """
    inputs = [] if isinstance(model, PowerCurveModel) else [checkpoint_file(model)]
    inputs += files_in([thrust]) if isinstance(thrust, str | os.PathLike) else []
    model, path = as_model(model), Path(path)
    destination = Destination.file(path, inputs)
    format = (format or path.suffix[1:]).lower()
    if format not in FORMATS:
        raise AnnpcError(f"{quoted([format])} is not an export format; give --format. {suggest(format, FORMATS)}")
    check_kilowatts(model)
    if format == "onnx":
        from annpc.export.onnx import onnx

        if at or site_mean:
            raise AnnpcError(
                "ONNX holds the whole network, which takes its conditions as inputs. Leave out --at and --site-mean."
            )
        destination.write_one(onnx(model))
        optional = " Those of the weather may be left out." if len(model.inputs_) > len(model.row_inputs) else ""
        return f"The whole network, with the inputs {', '.join(model.feature_names_in_)}.{optional}"

    at = dict(at or {})
    if format in _AT_STANDARD_DENSITY or (format != "csv" and known_density(model) is None):
        density = at.setdefault("air_density", STANDARD_DENSITY)
        if format in _AT_STANDARD_DENSITY and density != STANDARD_DENSITY:
            warn(f"{format} has no place for a density, and its readers will take this curve for one at 1.225 kg/m³.")
    sizes: dict[str, Any] = {"rotor_diameter": rotor_diameter, "hub_height": hub_height}
    turbine = replace(model.turbine_, **{name: size for name, size in sizes.items() if size is not None})
    name = "".join(filter(str.isprintable, model.origin_.turbine_id or path.stem))
    curve = Curve.of(model, name, turbine, at, site_mean)
    curve = curve if thrust is None else curve.with_thrust(thrust)
    destination.write_one(_WRITERS[format](curve))
    return curve.description + _against_aep(model, curve, at)


def _against_aep(model: PowerCurveModel, curve: Curve, at: Mapping[str, float]) -> str:
    if curve.site_mean or len(model.inputs_) == 1:
        return ""
    excess = excess_energy(model, curve.power_at, at)
    return (
        f" It gives {abs(excess):.1%} {'more' if excess >= 0 else 'less'} energy than annpc aep"
        f"{' at that density' if 'air_density' in at else ''}, which averages over the site's conditions."
        " --site-mean exports that mean curve."
    )
