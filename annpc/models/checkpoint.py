"""One safetensors file a model. The format is described in docs/checkpoints.md."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel, Weights
from annpc.models.envelope import Envelope
from annpc.models.inputs import Input
from annpc.models.registry import list_models, make_model
from annpc.output import PathLike, write_file
from annpc.turbine import Turbine

FORMAT_VERSION = 1
RUN_FILE = "model.safetensors"
_OF_THE_MACHINE = ("device", "verbose", "log_dir")


def save(model: PowerCurveModel, path: PathLike) -> None:
    write_file(path, to_bytes(model))


def check_storable(model: PowerCurveModel) -> None:
    if not model.storable:
        raise AnnpcError(
            f"{model.name} is for comparison only: it could not be stored without pickle. "
            "Use it in annpc compare, and train another model to keep."
        )


def to_bytes(model: PowerCurveModel) -> bytes:
    check_storable(model)
    model.check_fitted()
    options = {key: value for key, value in model.get_params(deep=False).items() if key not in _OF_THE_MACHINE}
    description = {
        "format_version": FORMAT_VERSION,
        "model": model.name,
        "options": options | {"turbine": model.turbine and asdict(model.turbine)},
        "turbine": asdict(model.turbine_),
        "inputs": [asdict(known) for known in model.inputs_],
        "envelope": asdict(model.envelope_),
        "origin": model.origin_,
    }
    description = json.loads(json.dumps(description, default=lambda value: value.tolist()))
    weights = {name: np.array(array, order="C") for name, array in model.weights_.items()}
    description["sha256"] = _digest(description, weights)
    return safetensors.numpy.save(weights, {"annpc": json.dumps(description)})


def load(path: PathLike) -> PowerCurveModel:
    """Read a checkpoint, or that of a run folder. Nothing in the file is ever run."""
    if (Path(path) / "turbines").is_dir():
        raise AnnpcError(f"{path} holds a fleet. Give one turbine's folder in {Path(path) / 'turbines'}.")
    path = Path(path) / RUN_FILE if Path(path).is_dir() else Path(path)
    description, weights = _read(path)
    if description["model"] not in list_models():
        raise AnnpcError(f"{path} holds a model that this annpc does not know. Upgrade annpc.")
    try:
        options = description["options"]
        turbine = options["turbine"] and Turbine(**options["turbine"])
        model = make_model(description["model"], **options | {"turbine": turbine})
        model.turbine_ = Turbine(**description["turbine"])
        model.inputs_ = [Input(**known) for known in description["inputs"]]
        model.envelope_ = Envelope(**description["envelope"])
        model.origin_, model.weights_ = description["origin"], weights
        model.curve(10.0)
    except (KeyError, TypeError, ValueError, IndexError, RuntimeError):
        raise _damaged(path) from None
    return model


def as_model(model: PowerCurveModel | PathLike) -> PowerCurveModel:
    """Accept a trained model, or the path of one."""
    model = model if isinstance(model, PowerCurveModel) else load(model)
    model.check_fitted()
    return model


def _read(path: Path) -> tuple[dict[str, Any], Weights]:
    if not path.is_file():
        raise AnnpcError(f"{path}: no such checkpoint. Give the {RUN_FILE} that annpc train wrote.")
    foreign = AnnpcError(f"{path} is not an annpc checkpoint. Give the {RUN_FILE} that annpc train wrote.")
    try:
        with path.open("rb") as start:
            ours = b"annpc" in start.read(64)
    except OSError as error:
        raise AnnpcError(f"{path}: cannot be read: {error.strerror}.") from None
    try:
        with safetensors.safe_open(path, framework="numpy") as file:
            if "annpc" not in (file.metadata() or {}):
                raise foreign
            description = json.loads(file.metadata()["annpc"])
            if (version := description["format_version"]) > FORMAT_VERSION:
                raise AnnpcError(
                    f"{path} has the newer format version {version}; this annpc reads up to {FORMAT_VERSION}. "
                    "Upgrade annpc."
                )
            weights = {name: file.get_tensor(name).copy() for name in file.keys()}  # noqa: SIM118
    except (safetensors.SafetensorError, json.JSONDecodeError, KeyError, TypeError, RecursionError):
        raise (_damaged(path) if ours or path.stat().st_size < 64 else foreign) from None
    if description.pop("sha256", None) != _digest(description, weights):
        raise _damaged(path)
    return description, weights


def _damaged(path: Path) -> AnnpcError:
    return AnnpcError(f"{path} is a truncated or damaged checkpoint. Copy it again, or train again.")


def _digest(description: dict[str, Any], weights: Weights) -> str:
    digest = hashlib.sha256(json.dumps(description, sort_keys=True).encode())
    for name in sorted(weights):
        digest.update(name.encode() + weights[name].tobytes())
    return digest.hexdigest()
