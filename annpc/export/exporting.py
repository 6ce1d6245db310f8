"""`export_model`: writes a trained model to a file that a wake model, a yield tool or an ONNX runtime can load."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from annpc.analysis.aep import excess_energy
from annpc.analysis.conditions import check_kilowatts, known_density
from annpc.errors import AnnpcError, quoted, suggest, warn
from annpc.export import floris, tables, wasp, windio
from annpc.export.curve import ExportCurve, Thrust
from annpc.models.base import PowerCurveModel
from annpc.models.checkpoint import checkpoint_file
from annpc.models.registry import as_model
from annpc.output.guard import Destination
from annpc.physics.air import STANDARD_DENSITY
from annpc.scada.formats.sources import existing_input_files
from annpc.schema import PathLike
from annpc.turbine import Turbine

#: For each format that holds a tabulated curve, the function that returns the text of its file.
_CURVE_WRITERS: dict[str, Callable[[ExportCurve], str]] = {
    "csv": tables.plain_csv,
    "windpowerlib": tables.windpowerlib_csv,
    "floris": floris.turbine_yaml,
    "wtg": wasp.wtg_xml,
    "windio": windio.turbine_yaml,
}
FORMATS = (*_CURVE_WRITERS, "onnx")
#: These have no place for a density, and their readers assume the standard one.
_FORMATS_WITHOUT_DENSITY = ("windpowerlib", "windio")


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
    input_files = _input_files(model, thrust)
    model = as_model(model)
    path = Path(path)
    destination = Destination.file(path, input_files)
    format = (format or path.suffix[1:]).lower()
    if format not in FORMATS:
        raise AnnpcError(f"{quoted([format])} is not an export format; give --format. {suggest(format, FORMATS)}")
    check_kilowatts(model)

    if format == "onnx":
        if at or site_mean:
            raise AnnpcError(
                "ONNX holds the whole network, which takes its conditions as inputs. Leave out --at and --site-mean."
            )
        return _export_onnx(model, destination)

    at = dict(at or {})
    if _defaults_to_standard_density(model, format):
        at.setdefault("air_density", STANDARD_DENSITY)
    if format in _FORMATS_WITHOUT_DENSITY and at["air_density"] != STANDARD_DENSITY:
        warn(f"{format} has no place for a density, and its readers will take this curve for one at 1.225 kg/m³.")

    turbine = _with_dimensions(model.turbine_, rotor_diameter=rotor_diameter, hub_height=hub_height)
    name = model.origin_.turbine_id or path.stem
    printable_name = "".join(filter(str.isprintable, name))
    curve = ExportCurve.from_model(model, printable_name, turbine, at, site_mean)
    if thrust is not None:
        curve = curve.with_thrust(thrust)
    destination.write_one(_CURVE_WRITERS[format](curve))
    return curve.description + _describe_gap_to_aep(model, curve, at)


def _input_files(model: PowerCurveModel | PathLike, thrust: Thrust | None) -> list[Path]:
    """Return the files that the export reads, and so must not overwrite."""
    files = []
    if not isinstance(model, PowerCurveModel):
        files.append(checkpoint_file(model))
    if isinstance(thrust, str | os.PathLike):
        files += existing_input_files([thrust])
    return files


def _export_onnx(model: PowerCurveModel, destination: Destination) -> str:
    """Write the network, and return a line that describes it."""
    from annpc.export.onnx import to_onnx  # it imports PyTorch, which takes seconds

    destination.write_one(to_onnx(model))
    description = f"The whole network, with the inputs {', '.join(model.feature_names_in_)}."
    has_weather_inputs = len(model.inputs_) > len(model.row_inputs)
    if has_weather_inputs:
        description += " Those of the weather may be left out."
    return description


def _defaults_to_standard_density(model: PowerCurveModel, format: str) -> bool:
    """Return whether the format assumes the standard density, or must state a density and the model has none."""
    if format in _FORMATS_WITHOUT_DENSITY:
        return True
    return format != "csv" and known_density(model) is None


def _with_dimensions(turbine: Turbine, **dimensions: float | None) -> Turbine:
    given: dict[str, Any] = {name: metres for name, metres in dimensions.items() if metres is not None}
    return replace(turbine, **given)


def _describe_gap_to_aep(model: PowerCurveModel, curve: ExportCurve, at: Mapping[str, float]) -> str:
    """Return sentences on how the curve's energy differs from that of `annpc aep`, or "" if it uses the same curve."""
    if curve.is_site_mean or len(model.inputs_) == 1:
        return ""
    excess = excess_energy(model, curve.power_at, at)
    more_or_less = "more" if excess >= 0 else "less"
    at_density = " at that density" if "air_density" in at else ""
    return (
        f" It gives {abs(excess):.1%} {more_or_less} energy than annpc aep{at_density},"
        " which averages over the site's conditions. --site-mean exports that mean curve."
    )
