"""What annpc could not settle in reading a file: as a warning where it can go on, and as an error where it cannot."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from annpc.errors import AnnpcError


@dataclass(frozen=True)
class Doubt:
    """A setting that annpc had to guess. A table's record and a checkpoint store the fields under these names."""

    #: The config key that settles it, such as read.units.power.
    key: str
    #: The value that was taken, or that is the likeliest.
    taken: str
    alternatives: Sequence[str]
    #: A sentence on why it is in doubt. It has no figures of one turbine, so that a fleet can say it once.
    reason: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "alternatives", tuple(self.alternatives))  # so that it can be hashed

    @classmethod
    def from_stored(cls, stored: Iterable[Mapping[str, Any]]) -> tuple[Self, ...]:
        return tuple(cls(each["key"], each["taken"], each["alternatives"], each["reason"]) for each in stored)

    def in_words(self) -> str:
        alternatives = " or ".join("% of rated" if each == "%" else each for each in self.alternatives)
        return (
            f"{self.reason} It is taken as {self.taken}, though it may be {alternatives}. "
            f"Say which with --set {self.key}={self.taken}, or in the config that annpc init writes."
        )


class Question(AnnpcError):
    """An error that one setting would answer. `annpc init` asks it, and shows the samples."""

    def __init__(self, message: str, doubt: Doubt | None = None, samples: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.doubt = doubt
        #: For each possible answer that is a column, some of its values.
        self.samples = samples or {}
