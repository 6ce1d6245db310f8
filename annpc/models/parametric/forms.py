"""The general forms behind the fitted curves. Speeds are in m/s, and power is a share of rated."""

from dataclasses import dataclass

import torch
from torch import Tensor

Number = Tensor | float


def sigmoid(
    log_f: Tensor,
    top: Number,
    offset: Number = 1.0,
    power: Number = 1.0,
    bottom: Number = 0.0,
    tail: Number = 0.0,
) -> Tensor:
    """Return bottom + (top - bottom)(1 + tail·f) / (offset + f)^power, Villanueva's Equation 17.

    It takes the logarithm of f, which itself overflows within the bounds of 6PLEZ.
    """
    log_denominator = power * torch.logaddexp(torch.as_tensor(offset, dtype=log_f.dtype).log(), log_f)
    share = (-log_denominator).exp()
    if isinstance(tail, Tensor):
        share = share + tail * (log_f - log_denominator).exp()
    return bottom + (top - bottom) * share


def exponential(v: Tensor, centre: Number, rate: Number) -> Tensor:
    """Return log f for f = exp(-rate·(v - centre))."""
    return -rate * (v - centre)


def algebraic(v: Tensor, centre: Number, rate: Number) -> Tensor:
    """Return log f for f = (v / centre)^-rate."""
    return -rate * (v.clamp(min=1e-3) / centre).log()


def power_law(v: Tensor, cut_in: Number, rated_speed: Number, exponent: Number) -> Tensor:
    """Return (v^k - cut_in^k) / (rated_speed^k - cut_in^k), level outside the two speeds."""
    v = v.clamp(torch.as_tensor(cut_in, dtype=v.dtype), torch.as_tensor(rated_speed, dtype=v.dtype))
    return (v**exponent - cut_in**exponent) / (rated_speed**exponent - cut_in**exponent)


@dataclass(frozen=True)
class Range:
    """A parameter's bounds, and the narrower range from which starts are drawn."""

    low: float
    high: float
    start_low: float
    start_high: float
    is_power: bool = False  # a share of rated, which is shown in the turbine's unit
