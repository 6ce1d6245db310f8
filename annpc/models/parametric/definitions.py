"""Lists the power curves whose parameters an optimiser finds: each one's formula, and the bounds of its parameters.

The wind speed v is in m/s, and power is a share of rated. The parameters have the letters that the sources give them:

- Aldaoudeyeh et al. (2023), "A novel monotonic wind turbine power-speed characteristics model": `6plez`.
- Villanueva and Feijóo (2020), "A Review on Wind Turbine Deterministic Power Curve Models": `3ple` to `6ple`, `4plee`,
  and `3pl` to `6pl`.
- Agwa (2020), "Interior Search Optimization Algorithm for Modeling Power Curve of Wind Turbine": `5plog` and `ahtan`.
- The review of Sohoni, Gupta and Nema (2016): `4plog`, `double-exponential` and `weibull`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from annpc.models.parametric.forms import Number, log_algebraic, log_exponential, log_speed_ratio, power_law, sigmoid

#: The cut-in and the rated wind speed [m/s].
RampEnds = tuple[Number, Number]


@dataclass(frozen=True)
class Range:
    """A parameter's bounds, and the narrower range from which an optimiser's starts are drawn."""

    low: float
    high: float
    starts: tuple[float, float]
    #: Whether the parameter is a share of rated power, which the user is shown in the turbine's unit.
    is_power: bool = False


Ranges = dict[str, Range]


@dataclass(frozen=True)
class Definition:
    """One formula for a power curve."""

    #: The formula as the user is shown it.
    formula: str
    #: Takes v, the `RampEnds`, and then the parameters in the order of `ranges`. Returns the power.
    function: Callable[..., Tensor]
    #: Takes the cut-in and the rated speed.
    ranges: Callable[[float, float], Ranges]
    #: Whether it is fitted only from cut-in to rated speed.
    ramp_only: bool = False
    #: Takes what `function` takes, and also returns the derivative by each parameter. If None, autograd finds them.
    function_and_slopes: Callable[..., tuple[Tensor, list[Tensor]]] | None = None


# The ranges that several formulas share. The narrow asymptotes are those of 6PLEZ.
_NARROW_TOP = Range(0.9, 1.1, starts=(0.97, 1.03), is_power=True)
_NARROW_BOTTOM = Range(-0.25, 0, starts=(-0.15, 0), is_power=True)
_WIDE_TOP = Range(0.5, 1.5, starts=(0.95, 1.05), is_power=True)
_WIDE_BOTTOM = Range(-0.25, 0.1, starts=(-0.1, 0), is_power=True)
_EXPONENTIAL_RATE = Range(0, 5, starts=(0.5, 2))  # per m/s
_ALGEBRAIC_RATE = Range(1, 60, starts=(4, 14))
_OFFSET = Range(0.1, 3, starts=(0.9, 1.1))

#: The parameters that Villanueva's sigmoids may have besides b0 (the centre), b1 (the rate) and b2 (the top).
_OPTIONAL_RANGES = {
    "b3": _OFFSET,
    "b4": Range(0.2, 30, starts=(1, 6)),  # one over the exponent
    "b5": _WIDE_BOTTOM,
    "b6": Range(-0.5, 0.5, starts=(-0.05, 0.05)),  # the tail
}


def _centre_range(cut_in: float, rated: float) -> Range:
    """Return the range of a sigmoid's centre [m/s]: on the ramp, with starts from 40% to 90% of the way up."""
    return Range(cut_in, rated, starts=(0.6 * cut_in + 0.4 * rated, 0.1 * cut_in + 0.9 * rated))


def _6plez(v: Tensor, ends: RampEnds, a: Tensor, b: Tensor, c: Tensor, d: Tensor, g: Tensor, slack: Tensor) -> Tensor:
    """Return 6PLEZ, with its parameter ζ given as slack = b·cut-in - ζ.

    The curve rises wherever ζ ≤ b·v. So the simple bound slack ≥ 0 keeps it rising from cut-in on.
    """
    cut_in, _ = ends
    log_f = log_algebraic(v, c, slack - b * cut_in) + log_exponential(v, c, b)
    return sigmoid(log_f, top=a, exponent=g, bottom=d)


def _6plez_and_slopes(
    v: Tensor, ends: RampEnds, a: Tensor, b: Tensor, c: Tensor, d: Tensor, g: Tensor, slack: Tensor
) -> tuple[Tensor, list[Tensor]]:
    """Return `_6plez` and its derivatives by a, b, c, d, g and slack.

    They are written out because every training run fits 6PLEZ as a baseline. Such a fit takes under two thirds of the
    time that it takes with autograd (one thread, 8,000 rows).
    """
    cut_in, _ = ends
    zeta = b * cut_in - slack
    log_ratio = log_speed_ratio(v, c)
    distance = v - c
    log_f = zeta * log_ratio - b * distance
    log_denominator = torch.logaddexp(log_f.new_zeros(()), log_f)  # log(1 + f)
    share = (-g * log_denominator).exp()
    power_above_bottom = (a - d) * share

    by_log_f = -g * power_above_bottom * log_f.sigmoid()
    by_b = by_log_f * (cut_in * log_ratio - distance)
    by_c = by_log_f * (b - zeta / c)
    by_g = -power_above_bottom * log_denominator
    by_slack = -by_log_f * log_ratio
    return d + power_above_bottom, [share, by_b, by_c, 1 - share, by_g, by_slack]


def _6plez_ranges(cut_in: float, rated: float) -> Ranges:
    return {
        "a": _NARROW_TOP,
        "b": Range(0, 3, starts=(0.3, 2)),
        "c": _centre_range(cut_in, rated),
        "d": _NARROW_BOTTOM,
        "g": Range(0, 1, starts=(0.1, 0.6)),
        "zeta": Range(0, 500, starts=(1, 16)),  # the range of the slack: see `_6plez`
    }


def _6ple(v: Tensor, _: RampEnds, b0: Tensor, b1: Tensor, b2: Tensor, b3: Tensor, b4: Tensor, b5: Tensor) -> Tensor:
    return sigmoid(log_exponential(v, b0, b1), top=b2, offset=b3, exponent=1 / b4, bottom=b5)


def _6ple_ranges(cut_in: float, rated: float) -> Ranges:
    """1/b4 and b5 are bounded as g and d are in 6PLEZ, so that the two curves can be compared."""
    return {
        "b0": _centre_range(cut_in, rated),
        "b1": Range(0, 3, starts=(0.5, 2)),
        "b2": _NARROW_TOP,
        "b3": _OFFSET,
        "b4": Range(1, 30, starts=(1.5, 7)),
        "b5": _NARROW_BOTTOM,
    }


@dataclass(frozen=True)
class _SigmoidFamily:
    """Villanueva's sigmoids (Equation 17) that share one function f of wind speed."""

    f_text: str
    log_f: Callable[[Tensor, Tensor, Tensor], Tensor]
    rate_range: Range

    def define(self, formula: str, optional: Sequence[str] = ()) -> Definition:
        """Define the sigmoid that has these of b3 to b6. Its formula is written in terms of f."""

        def function(v: Tensor, _: RampEnds, b0: Tensor, b1: Tensor, b2: Tensor, *others: Tensor) -> Tensor:
            given = dict(zip(optional, others, strict=True))
            exponent = 1 / given.get("b4", 1.0)
            return sigmoid(
                self.log_f(v, b0, b1),
                top=b2,
                offset=given.get("b3", 1.0),
                exponent=exponent,
                bottom=given.get("b5", 0.0),
                tail=given.get("b6", 0.0),
            )

        def ranges(cut_in: float, rated: float) -> Ranges:
            required = {"b0": _centre_range(cut_in, rated), "b1": self.rate_range, "b2": _WIDE_TOP}
            return required | {name: _OPTIONAL_RANGES[name] for name in optional}

        return Definition(formula.replace("f", self.f_text), function, ranges)


_EXPONENTIAL = _SigmoidFamily("exp(-b1·(v - b0))", log_exponential, _EXPONENTIAL_RATE)
_ALGEBRAIC = _SigmoidFamily("(v/b0)^-b1", log_algebraic, _ALGEBRAIC_RATE)


def _5plog(v: Tensor, _: RampEnds, a: Tensor, b: Tensor, c: Tensor, d: Tensor, g: Tensor) -> Tensor:
    return sigmoid(log_algebraic(v, c, -b), top=a, exponent=g, bottom=d)


def _5plog_ranges(cut_in: float, rated: float) -> Ranges:
    """As in Agwa's fits, B is negative, which makes A the upper asymptote."""
    return {
        "A": _WIDE_TOP,
        "B": Range(-60, -1, starts=(-18, -5)),
        "C": _centre_range(cut_in, rated),
        "D": _WIDE_BOTTOM,
        "G": Range(0.02, 3, starts=(0.15, 1)),
    }


def _4plog(v: Tensor, _: RampEnds, a: Tensor, b: Tensor, c: Tensor, d: Tensor) -> Tensor:
    return sigmoid(log_algebraic(v, c, -b), top=a, bottom=d)


def _4plog_ranges(cut_in: float, rated: float) -> Ranges:
    """B is positive, which makes D the upper asymptote."""
    return {"A": _WIDE_BOTTOM, "B": _ALGEBRAIC_RATE, "C": _centre_range(cut_in, rated), "D": _WIDE_TOP}


def _ahtan(v: Tensor, _: RampEnds, *parameters: Tensor) -> Tensor:
    h, m, n, o, p, q, r, w, z = parameters
    numerator = m * (n * v).exp() - o * (p * v).exp()
    denominator = q * (r * v).exp() - w * (z * v).exp()
    return h + numerator / denominator


def _ahtan_ranges(cut_in: float, rated: float) -> Ranges:
    """With q above zero and w below it, the denominator is positive, so the curve has no pole at any speed."""
    return {
        "h": Range(-0.5, 0.5, starts=(-0.05, 0.05), is_power=True),
        "m": Range(0, 0.1, starts=(0.002, 0.005), is_power=True),
        "n": Range(0, 1, starts=(0.3, 0.35)),
        "o": Range(-1, 1, starts=(-0.05, 0.05), is_power=True),
        "p": Range(-1, 0, starts=(-0.4, -0.2)),
        "q": Range(1e-5, 0.1, starts=(0.002, 0.005)),
        "r": Range(0, 1, starts=(0.3, 0.35)),
        "w": Range(-2, -1e-3, starts=(-1.2, -0.6)),
        "z": Range(-1, 0, starts=(-0.4, -0.25)),
    }


def _double_exponential(v: Tensor, _: RampEnds, tau1: Tensor, tau2: Tensor) -> Tensor:
    return torch.exp(-tau1 * torch.exp(-tau2 * v))


def _double_exponential_ranges(cut_in: float, rated: float) -> Ranges:
    return {"tau1": Range(1, 5000, starts=(10, 80)), "tau2": Range(0.05, 2, starts=(0.3, 0.6))}


def _weibull(v: Tensor, ends: RampEnds, k: Tensor) -> Tensor:
    cut_in, rated_speed = ends
    return power_law(v, cut_in, rated_speed, exponent=k)


def _weibull_ranges(cut_in: float, rated: float) -> Ranges:
    return {"k": Range(0.1, 6, starts=(1, 3))}


DEFINITIONS = {
    "6plez": Definition(
        "d + (a - d) / (1 + (v/c)^zeta·exp(-b·(v - c)))^g",
        _6plez,
        _6plez_ranges,
        ramp_only=True,
        function_and_slopes=_6plez_and_slopes,
    ),
    "6ple": Definition("b5 + (b2 - b5) / (b3 + exp(-b1·(v - b0)))^(1/b4)", _6ple, _6ple_ranges),
    "5ple": _EXPONENTIAL.define("b2 / (b3 + f)^(1/b4)", optional=("b3", "b4")),
    "4plee": _EXPONENTIAL.define("b2·(1 + b6·f) / (1 + f)", optional=("b6",)),
    "4ple": _EXPONENTIAL.define("b2 / (b3 + f)", optional=("b3",)),
    "3ple": _EXPONENTIAL.define("b2 / (1 + f)"),
    "6pl": _ALGEBRAIC.define("b5 + (b2 - b5) / (b3 + f)^(1/b4)", optional=("b3", "b4", "b5")),
    "5pl": _ALGEBRAIC.define("b2 / (b3 + f)^(1/b4)", optional=("b3", "b4")),
    "4pl": _ALGEBRAIC.define("b2 / (b3 + f)", optional=("b3",)),
    "3pl": _ALGEBRAIC.define("b2 / (1 + f)"),
    "5plog": Definition("D + (A - D) / (1 + (v/C)^B)^G", _5plog, _5plog_ranges),
    "4plog": Definition("D + (A - D) / (1 + (v/C)^B)", _4plog, _4plog_ranges),
    "ahtan": Definition("h + (m·exp(n·v) - o·exp(p·v)) / (q·exp(r·v) - w·exp(z·v))", _ahtan, _ahtan_ranges),
    "double-exponential": Definition("P_r·exp(-tau1·exp(-tau2·v))", _double_exponential, _double_exponential_ranges),
    "weibull": Definition("P_r·(v^k - v_c^k) / (v_r^k - v_c^k)", _weibull, _weibull_ranges),
}
