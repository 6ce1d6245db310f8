"""One safetensors file a model. The format is described in docs/checkpoints.md."""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import safetensors
import safetensors.numpy

from annpc.errors import AnnpcError
from annpc.models.envelope import Envelope
from annpc.models.inputs import Input
from annpc.models.records import Origin, Records
from annpc.schema import PathLike
from annpc.turbine import Turbine

FORMAT_VERSION = 3
RUN_FILE = "model.safetensors"
Weights = dict[str, np.ndarray]

_VERSION_1_INTEGERS = ("bin", "count", "children", "feature")
_VERSION_1_NETWORK_DOUBLES = ("days", "site", "extremes", "shrinkage", "interval_speeds", "interval_quantiles")


@dataclass(frozen=True)
class Checkpoint:
    """All that a trained model is."""

    model: str
    options: dict[str, Any]
    turbine: Turbine
    inputs: list[Input]
    envelope: Envelope
    origin: Origin
    records: Records
    weights: Weights

    def to_bytes(self) -> bytes:
        given = self.options["turbine"]
        description = {
            "format_version": FORMAT_VERSION,
            "model": self.model,
            "options": self.options | {"turbine": given and asdict(given)},
            "turbine": asdict(self.turbine),
            "inputs": [asdict(known) for known in self.inputs],
            "envelope": asdict(self.envelope),
            "origin": self.origin.as_stored(),
        }
        description = json.loads(json.dumps(description, default=lambda value: value.tolist()))
        arrays = {name: np.array(array, order="C") for name, array in (self.weights | self.records.as_arrays()).items()}
        description["sha256"] = _digest(description, arrays)
        return safetensors.numpy.save(arrays, {"annpc": json.dumps(description)})

    @classmethod
    def read(cls, path: Path) -> Self:
        description, arrays = _read(path)
        try:
            given = description["options"]["turbine"]
            return cls(
                description["model"],
                description["options"] | {"turbine": given and Turbine(**given)},
                Turbine(**description["turbine"]),
                [Input(**known) for known in description["inputs"]],
                Envelope.from_stored(description["envelope"]),
                Origin.from_stored(description["origin"]),
                Records.taken_from(arrays),
                arrays,
            )
        except (KeyError, TypeError, ValueError):
            raise damaged(path) from None


def checkpoint_file(path: PathLike) -> Path:
    """Return the file that a checkpoint's path, or a run folder's, stands for."""
    return Path(path) / RUN_FILE if Path(path).is_dir() else Path(path)


def damaged(path: Path) -> AnnpcError:
    return AnnpcError(f"{path} is a truncated or damaged checkpoint. Copy it again, or train again.")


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
    except (safetensors.SafetensorError, json.JSONDecodeError, KeyError, TypeError, AttributeError, RecursionError):
        raise (damaged(path) if ours or path.stat().st_size < 64 else foreign) from None
    intact = description.pop("sha256", None) == _digest(description, weights)
    if not intact or (version == 1 and not _has_version_1_types(description["model"], weights)):
        raise damaged(path)
    return description, weights


def _digest(description: dict[str, Any], weights: Weights) -> str:
    digest = hashlib.sha256(json.dumps(description, sort_keys=True).encode())
    for name, array in sorted(weights.items()):
        layout = f"{array.dtype.name}{list(array.shape)}" if description["format_version"] > 1 else ""
        digest.update((name + layout).encode() + array.tobytes())
    return digest.hexdigest()


def _has_version_1_types(model: str, weights: Weights) -> bool:
    """Version 1's digest leaves out the types, so hold them to those that it was always written with."""

    def written_as(name: str) -> str:
        if model.startswith("multistage"):
            return "float64" if name in _VERSION_1_NETWORK_DOUBLES else "float32"
        return "int64" if name in _VERSION_1_INTEGERS else "float64"

    return all(array.dtype == written_as(name) for name, array in weights.items())
