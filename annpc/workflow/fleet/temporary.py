"""Hand large values from one step of a fleet's run to the next through temporary files, so that memory stays small."""

import hashlib
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from annpc.errors import AnnpcError
from annpc.output.scratch import Scratch


@dataclass(frozen=True)
class TemporaryValue:
    """Call it to load the value.

    Unpickling can run code, and the folder may be shared with others. So the file is loaded only if it has the digest
    of what this run wrote, which is held here and never on disk.
    """

    path: Path
    digest: bytes

    def __call__(self) -> Any:
        content = self.path.read_bytes()
        if hashlib.sha256(content).digest() != self.digest:
            raise AnnpcError(f"{self.path} was changed while the run lasted. Run it again.")
        return pickle.loads(content)


def store_in(scratch: Scratch, value: Any) -> TemporaryValue:
    content = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    path = scratch.new(".tmp")
    scratch.write(path, content)
    return TemporaryValue(path, hashlib.sha256(content).digest())
