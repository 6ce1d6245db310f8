"""The table of curves whose parameters are found by an optimiser."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from annpc.models.parametric.forms import Range, algebraic, exponential, power_law, sigmoid

Ranges = dict[str, Range]


@dataclass(frozen=True)
class Definition:
    """`function` takes v, then the cut-in and rated speed as `ends`, then the parameters in order."""

    formula: str
    function: Callable[..., Tensor]
    ranges: Callable[[float, float], Ranges]  # of the cut-in and rated speed
    ramp_only: bool = False  # fitted between those two speeds


_TOP = Range(0.9, 1.1, 0.97, 1.03, is_power=True)
_FREE_TOP = Range(0.5, 1.5, 0.95, 1.05, is_power=True)
_BOTTOM = Range(-0.25, 0, -0.15, 0, is_power=True)
_FREE_BOTTOM = Range(-0.25, 0.1, -0.1, 0, is_power=True)
_RATE = Range(0, 3, 0.3, 2)
_STEEPNESS = Range(1, 60, 4, 14)
_OFFSET = Range(0.1, 3, 0.9, 1.1)
_ROOT = Range(0.2, 30, 1, 6)


def _centre(cut_in: float, rated: float) -> Range:
    return Range(cut_in, rated, 0.6 * cut_in + 0.4 * rated, 0.1 * cut_in + 0.9 * rated)


def _6plez(v: Tensor, ends: tuple[Tensor, Tensor], *p: Tensor) -> Tensor:
    """The curve rises wherever ζ ≤ b·v. So ζ is held as its distance below b·cut-in, which has plain bounds."""
    a, b, c, d, g, slack = p
    return sigmoid(algebraic(v, c, slack - b * ends[0]) + exponential(v, c, b), a, power=g, bottom=d)


def _ahtan(v: Tensor, _: object, *parameters: Tensor) -> Tensor:
    h, m, n, o, p, q, r, w, z = parameters
    return h + (m * (n * v).exp() - o * (p * v).exp()) / (q * (r * v).exp() - w * (z * v).exp())


def _equation_17(log_f: Callable[..., Tensor], formula: str, free: str) -> Definition:
    """Define one of Villanueva's sigmoids by which of b3 to b6 it leaves free."""
    roles = {"b3": ("offset", _OFFSET), "b4": ("power", _ROOT), "b5": ("bottom", _FREE_BOTTOM)}
    roles["b6"] = ("tail", Range(-0.5, 0.5, -0.05, 0.05))
    names = free.split()

    def function(v: Tensor, _: object, b0: Tensor, b1: Tensor, b2: Tensor, *rest: Tensor) -> Tensor:
        given = {roles[name][0]: 1 / b if name == "b4" else b for name, b in zip(names, rest, strict=True)}
        return sigmoid(log_f(v, b0, b1), b2, **given)

    def ranges(cut_in: float, rated: float) -> Ranges:
        rate = Range(0, 5, 0.5, 2) if log_f is exponential else _STEEPNESS
        return {"b0": _centre(cut_in, rated), "b1": rate, "b2": _FREE_TOP} | {n: roles[n][1] for n in names}

    f = "exp(-b1·(v - b0))" if log_f is exponential else "(v/b0)^-b1"
    return Definition(formula.replace("f", f), function, ranges)


DEFINITIONS = {
    "6plez": Definition(
        "d + (a - d) / (1 + (v/c)^zeta·exp(-b·(v - c)))^g",
        _6plez,
        lambda cut_in, rated: {
            "a": _TOP,
            "b": _RATE,
            "c": _centre(cut_in, rated),
            "d": _BOTTOM,
            "g": Range(0, 1, 0.1, 0.6),
            "zeta": Range(0, 500, 1, 16),
        },
        ramp_only=True,
    ),
    # Aldaoudeyeh's g is 1/b4. It and b5 are bounded as in 6PLEZ, so that the two can be compared.
    "6ple": Definition(
        "b5 + (b2 - b5) / (b3 + exp(-b1·(v - b0)))^(1/b4)",
        lambda v, _, b0, b1, b2, b3, b4, b5: sigmoid(exponential(v, b0, b1), b2, b3, 1 / b4, b5),
        lambda cut_in, rated: {
            "b0": _centre(cut_in, rated),
            "b1": Range(0, 3, 0.5, 2),
            "b2": _TOP,
            "b3": _OFFSET,
            "b4": Range(1, 30, 1.5, 7),
            "b5": _BOTTOM,
        },
    ),
    "5ple": _equation_17(exponential, "b2 / (b3 + f)^(1/b4)", "b3 b4"),
    "4plee": _equation_17(exponential, "b2·(1 + b6·f) / (1 + f)", "b6"),
    "4ple": _equation_17(exponential, "b2 / (b3 + f)", "b3"),
    "3ple": _equation_17(exponential, "b2 / (1 + f)", ""),
    "6pl": _equation_17(algebraic, "b5 + (b2 - b5) / (b3 + f)^(1/b4)", "b3 b4 b5"),
    "5pl": _equation_17(algebraic, "b2 / (b3 + f)^(1/b4)", "b3 b4"),
    "4pl": _equation_17(algebraic, "b2 / (b3 + f)", "b3"),
    "3pl": _equation_17(algebraic, "b2 / (1 + f)", ""),
    "5plog": Definition(
        "D + (A - D) / (1 + (v/C)^B)^G",
        lambda v, _, a, b, c, d, g: sigmoid(algebraic(v, c, -b), a, power=g, bottom=d),
        # As in Agwa's fits, B is negative, which makes A the upper asymptote.
        lambda cut_in, rated: {
            "A": _FREE_TOP,
            "B": Range(-60, -1, -18, -5),
            "C": _centre(cut_in, rated),
            "D": _FREE_BOTTOM,
            "G": Range(0.02, 3, 0.15, 1),
        },
    ),
    "4plog": Definition(
        "D + (A - D) / (1 + (v/C)^B)",
        lambda v, _, a, b, c, d: sigmoid(algebraic(v, c, -b), a, bottom=d),
        lambda cut_in, rated: {
            "A": _FREE_BOTTOM,
            "B": _STEEPNESS,
            "C": _centre(cut_in, rated),
            "D": _FREE_TOP,
        },
    ),
    # With q above zero and w below it, the denominator is positive: there is no pole at any speed.
    "ahtan": Definition(
        "h + (m·exp(n·v) - o·exp(p·v)) / (q·exp(r·v) - w·exp(z·v))",
        _ahtan,
        lambda cut_in, rated: {
            "h": Range(-0.5, 0.5, -0.05, 0.05, is_power=True),
            "m": Range(0, 0.1, 0.002, 0.005, is_power=True),
            "n": Range(0, 1, 0.3, 0.35),
            "o": Range(-1, 1, -0.05, 0.05, is_power=True),
            "p": Range(-1, 0, -0.4, -0.2),
            "q": Range(1e-5, 0.1, 0.002, 0.005),
            "r": Range(0, 1, 0.3, 0.35),
            "w": Range(-2, -1e-3, -1.2, -0.6),
            "z": Range(-1, 0, -0.4, -0.25),
        },
    ),
    "double-exponential": Definition(
        "P_r·exp(-tau1·exp(-tau2·v))",
        lambda v, _, tau1, tau2: torch.exp(-tau1 * torch.exp(-tau2 * v)),
        lambda cut_in, rated: {"tau1": Range(1, 5000, 10, 80), "tau2": Range(0.05, 2, 0.3, 0.6)},
    ),
    "weibull": Definition(
        "P_r·(v^k - v_c^k) / (v_r^k - v_c^k)",
        lambda v, ends, k: power_law(v, ends[0], ends[1], k),
        lambda cut_in, rated: {"k": Range(0.1, 6, 1, 3)},
    ),
}
