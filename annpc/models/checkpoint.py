"""Writes a trained model as one safetensors file, and reads it back. docs/checkpoints.md describes the format."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import safetensors
import safetensors.numpy

from annpc.errors import AnnpcError
from annpc.models.borrowing import Borrowing
from annpc.models.changes.change import Change
from annpc.models.envelope import Envelope
from annpc.models.inputs import Input
from annpc.models.origin import Origin
from annpc.models.records import Records
from annpc.output.guard import Destination
from annpc.schema import PathLike
from annpc.turbine import Turbine

FORMAT_VERSION = 4
#: The name of the checkpoint in a run's folder.
RUN_FILE = "model.safetensors"
#: The arrays that a model learnt, by name.
Weights = dict[str, np.ndarray]

#: Bytes. The metadata key "annpc" stands within this start of a checkpoint, so that a truncated one can be recognised.
_SIGNATURE_BYTES = 64
#: What reading a file that is not an intact checkpoint may raise.
_PARSE_ERRORS = (safetensors.SafetensorError, json.JSONDecodeError, KeyError, TypeError, AttributeError, RecursionError)
#: In format 1, a network's arrays are float32 but for these, and any other model's are float64 but for the integers.
_VERSION_1_NETWORK_DOUBLES = ("days", "site", "extremes", "shrinkage", "interval_speeds", "interval_quantiles")
_VERSION_1_INTEGERS = ("bin", "count", "children", "feature")


@dataclass(frozen=True)
class Checkpoint:
    """Everything that is stored of a trained model: the arguments for `make_model`, and the parts that it learnt."""

    model: str
    options: dict[str, Any]
    turbine: Turbine
    inputs: list[Input]
    envelope: Envelope
    origin: Origin
    records: Records
    weights: Weights
    history: Sequence[Change] = ()
    borrowing: Borrowing | None = None

    def to_bytes(self) -> bytes:
        """Return the content of the file."""
        given_turbine = self.options["turbine"]
        description = {
            "format_version": FORMAT_VERSION,
            "model": self.model,
            "options": self.options | {"turbine": asdict(given_turbine) if given_turbine else None},
            "turbine": asdict(self.turbine),
            "inputs": [asdict(known) for known in self.inputs],
            "changes": [change.as_stored() for change in self.history],
            "borrowing": asdict(self.borrowing) if self.borrowing else None,
            "envelope": asdict(self.envelope),
            "origin": self.origin.as_stored(),
        }
        # The digest must be of the values as they will be read back: plain lists and numbers, and no NumPy types.
        description = json.loads(json.dumps(description, default=lambda value: value.tolist()))
        arrays = self.weights | self.records.as_arrays()
        arrays = {name: np.array(array, order="C") for name, array in arrays.items()}
        description["sha256"] = _digest(description, arrays)
        return safetensors.numpy.save(arrays, {"annpc": json.dumps(description)})

    def write(self, path: PathLike) -> None:
        """Write the file. One that annpc did not write is never replaced."""
        content = self.to_bytes()
        Destination.file(path, is_checkpoint=True).write_one(content)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a file of this or an earlier format version. Refuse one that is damaged, newer or not annpc's."""
        description, arrays = _parse(path)
        _check_intact(path, description, arrays)
        try:
            given_turbine = description["options"]["turbine"]
            records = Records.pop_from(arrays)
            return cls(
                model=description["model"],
                options=description["options"] | {"turbine": Turbine(**given_turbine) if given_turbine else None},
                turbine=Turbine(**description["turbine"]),
                inputs=[Input(**known) for known in description["inputs"]],
                envelope=Envelope.from_stored(description["envelope"]),
                origin=Origin.from_stored(description["origin"]),
                records=records,
                weights=arrays,
                borrowing=Borrowing.from_stored(description.get("borrowing")),
                history=[Change.from_stored(change) for change in description.get("changes", ())],
            )
        except (KeyError, TypeError, ValueError):
            raise damaged_error(path) from None


def checkpoint_file(path: PathLike) -> Path:
    """Return the checkpoint's path, given either that or its run's folder."""
    path = Path(path)
    return path / RUN_FILE if path.is_dir() else path


def damaged_error(path: Path) -> AnnpcError:
    return AnnpcError(f"{path} is a truncated or damaged checkpoint. Copy it again, or train again.")


def _not_a_checkpoint_error(path: Path) -> AnnpcError:
    return AnnpcError(f"{path} is not an annpc checkpoint. Give the {RUN_FILE} that annpc train wrote.")


def _parse(path: Path) -> tuple[dict[str, Any], Weights]:
    """Return the JSON description and the arrays of a checkpoint."""
    first_bytes = _first_bytes(path)
    try:
        with safetensors.safe_open(path, framework="numpy") as file:
            metadata = file.metadata() or {}
            if "annpc" not in metadata:
                raise _not_a_checkpoint_error(path)
            description = json.loads(metadata["annpc"])
            version = description["format_version"]
            if version > FORMAT_VERSION:
                raise AnnpcError(
                    f"{path} has the newer format version {version}; this annpc reads up to {FORMAT_VERSION}. "
                    "Upgrade annpc."
                )
            names = file.keys()
            arrays = {name: file.get_tensor(name).copy() for name in names}
    except _PARSE_ERRORS:
        if b"annpc" in first_bytes or len(first_bytes) < _SIGNATURE_BYTES:
            raise damaged_error(path) from None
        raise _not_a_checkpoint_error(path) from None
    return description, arrays


def _first_bytes(path: Path) -> bytes:
    if not path.is_file():
        raise AnnpcError(f"{path}: no such checkpoint. Give the {RUN_FILE} that annpc train wrote.")
    try:
        with path.open("rb") as file:
            return file.read(_SIGNATURE_BYTES)
    except OSError as error:
        raise AnnpcError(f"{path}: cannot be read: {error.strerror}.") from None


def _check_intact(path: Path, description: dict[str, Any], arrays: Weights) -> None:
    """Refuse a checkpoint whose content does not match its digest."""
    without_digest = {key: value for key, value in description.items() if key != "sha256"}
    if description.get("sha256") != _digest(without_digest, arrays):
        raise damaged_error(path)
    if description["format_version"] == 1:
        # This version's digest leaves out the arrays' types, so compare them with those that it always used.
        for name, array in arrays.items():
            if array.dtype != _version_1_type(description["model"], name):
                raise damaged_error(path)


def _digest(description: dict[str, Any], arrays: Weights) -> str:
    """Return the SHA-256 of the description and the arrays, and from format 2 on of their types and shapes too."""
    digest = hashlib.sha256(json.dumps(description, sort_keys=True).encode())
    for name, array in sorted(arrays.items()):
        layout = f"{array.dtype.name}{list(array.shape)}" if description["format_version"] > 1 else ""
        digest.update((name + layout).encode() + array.tobytes())
    return digest.hexdigest()


def _version_1_type(model: str, array_name: str) -> str:
    if model.startswith("multistage"):
        return "float64" if array_name in _VERSION_1_NETWORK_DOUBLES else "float32"
    return "int64" if array_name in _VERSION_1_INTEGERS else "float64"
