"""How a turbine with little data of its own reads another turbine's curve. `site/lending.py` learns it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self


@dataclass(frozen=True)
class Borrowing:
    """A checkpoint stores the fields under these names."""

    #: The turbine whose curve it is.
    lender: str
    #: Wind speeds [m/s] as the borrower reads them, in rising order.
    speeds: Sequence[float]
    #: What must be added to each [m/s] for the lender's curve to give the borrower's power. It is zero at both ends.
    corrections: Sequence[float]

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any] | None) -> Self | None:
        return cls(**stored) if stored else None

    def lender_speed(self, speed: Any) -> Any:
        """Return the speed at which to read the lender's curve. Works on NumPy arrays and on tensors alike."""
        corrected = speed
        for (low, high), (at_low, at_high) in zip(pairwise(self.speeds), pairwise(self.corrections), strict=True):
            corrected = corrected + (at_high - at_low) * ((speed - low) / (high - low)).clip(0.0, 1.0)
        return corrected
