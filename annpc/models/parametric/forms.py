"""The general formulas of which the fitted curves are special cases, in torch so that they can be differentiated.

The wind speed v is in m/s, and power is a share of rated. Equation numbers are those of Villanueva and Feijóo (2020),
"A Review on Wind Turbine Deterministic Power Curve Models".
"""

import torch
from torch import Tensor

Number = Tensor | float

#: m/s. A lower wind speed is raised to this where its logarithm is taken.
MIN_SPEED_FOR_LOGARITHM = 1e-3


def sigmoid(
    log_f: Tensor,
    top: Number,
    offset: Number = 1.0,
    exponent: Number = 1.0,
    bottom: Number = 0.0,
    tail: Number = 0.0,
) -> Tensor:
    """Return bottom + (top - bottom)·(1 + tail·f) / (offset + f)^exponent, which is Equation 17.

    f is a function of wind speed: see `log_exponential` and `log_algebraic`. It is given by its logarithm, because f
    itself can overflow within the bounds of 6PLEZ.
    """
    log_offset = torch.as_tensor(offset, dtype=log_f.dtype).log()
    log_denominator = exponent * torch.logaddexp(log_offset, log_f)
    share = (-log_denominator).exp()
    if isinstance(tail, Tensor):  # else it is zero
        share = share + tail * (log_f - log_denominator).exp()
    return bottom + (top - bottom) * share


def log_exponential(v: Tensor, centre: Number, rate: Number) -> Tensor:
    """Return log f for f = exp(-rate·(v - centre))."""
    return -rate * (v - centre)


def log_algebraic(v: Tensor, centre: Number, rate: Number) -> Tensor:
    """Return log f for f = (v / centre)^-rate."""
    return -rate * log_speed_ratio(v, centre)


def log_speed_ratio(v: Tensor, centre: Number) -> Tensor:
    """Return log(v / centre), which is finite even in a calm."""
    return (v.clamp(min=MIN_SPEED_FOR_LOGARITHM) / centre).log()


def power_law(v: Tensor, cut_in: Number, rated_speed: Number, exponent: Number) -> Tensor:
    """Return (v^k - cut_in^k) / (rated_speed^k - cut_in^k) for the exponent k: 0 below cut-in, and 1 above rated."""
    v = v.clamp(torch.as_tensor(cut_in, dtype=v.dtype), torch.as_tensor(rated_speed, dtype=v.dtype))
    return (v**exponent - cut_in**exponent) / (rated_speed**exponent - cut_in**exponent)
