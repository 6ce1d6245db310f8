"""Choosing the wind speed and the power: by their names where those decide, and else as the pair that forms a curve."""

from collections.abc import Mapping, Sequence

import numpy as np

from annpc.errors import AnnpcError, quoted
from annpc.scada.columns.likeness import Curve, finite, like_wind, the_same
from annpc.scada.columns.sample import Sample

_EXACT = 0.012  # so little scatter is a formula, such as a theoretical power
_CLEARLY_WORSE = 1.6  # times the scatter of the best
_LEAST_KILOWATTS = 20
_MOST_WINDS = 12  # to try; with more, there is a question to ask anyway


def forms_no_curve(sample: Sample, speed: int, power: int) -> bool:
    curve = Curve.of(sample.numbers(speed), sample.numbers(power))
    return bool(curve and not curve.rises)


def one_of(sample: Sample, column: str, tied: Sequence[int], other: int | None) -> int:
    """Return the only one of these that can be right, or ask. `other` is the partner in the curve, if it is known."""
    left = _without_copies(sample, tied)
    scatter = dict.fromkeys(left, np.inf)
    if other is not None:
        pairs = {each: (each, other) if column == "wind_speed" else (other, each) for each in left}
        curves = {each: Curve.of(*map(sample.numbers, pair)) for each, pair in pairs.items()}
        scatter |= {each: curve.scatter for each, curve in curves.items() if curve}
        left = [each for each, curve in curves.items() if curve and curve.rises] or left
    if len(left) > 1:
        raise question(sample, column, left, min(reversed(left), key=scatter.__getitem__))
    return left[0]


def question(sample: Sample, column: str, positions: Sequence[int], likeliest: int) -> AnnpcError:
    names = [sample.table.names[position] for position in positions]
    way_out = f"Choose one with --column {column}={quoted([sample.table.names[likeliest]])}."
    return AnnpcError(
        f"{sample.table.source}: {len(names)} columns could be {column}: {quoted(names, 20)}. "
        + (way_out if len(set(names)) > 1 else "Rename or remove all but one.")
    )


def by_values(sample: Sample, known: Mapping[str, int], free: Sequence[int]) -> dict[str, int]:
    """Find among the `free` columns whichever of wind speed and power is not `known`. There may be no such pair."""
    speeds = (
        [known["wind_speed"]] if "wind_speed" in known else [each for each in free if like_wind(sample.numbers(each))]
    )
    powers = [known["power"]] if "power" in known else [each for each in free if _large_enough(sample, each, len(free))]
    scatter = {
        (speed, power): curve.scatter
        for speed in _without_copies(sample, speeds[:_MOST_WINDS])
        for power in powers
        if speed != power and (curve := Curve.of(sample.numbers(speed), sample.numbers(power))) and curve.is_power_curve
    }
    measured = {pair: each for pair, each in scatter.items() if each > _EXACT} or scatter
    if not measured:
        return {}
    speed, power = min(measured, key=measured.__getitem__)
    if len(winds := sorted({each for each, _ in measured})) > 1:
        raise question(sample, "wind_speed", winds, speed)
    close = [each for (_, each), value in measured.items() if value < _CLEARLY_WORSE * measured[speed, power]]
    if len(rivals := _without_currents(sample, _without_phases(sample, _without_copies(sample, close)))) > 1:
        raise question(sample, "power", rivals, power if power in rivals else rivals[0])
    return {"wind_speed": speed, "power": rivals[0]}


def _large_enough(sample: Sample, position: int, columns: int) -> bool:
    return bool(finite(sample.numbers(position)).max(initial=0) > (_LEAST_KILOWATTS if columns > 2 else 0))


def _without_copies(sample: Sample, positions: Sequence[int]) -> list[int]:
    kept: list[int] = []
    for position in positions:
        if not any(the_same(sample.numbers(position), sample.numbers(earlier)) for earlier in kept):
            kept.append(position)
    return kept


def _without_phases(sample: Sample, positions: list[int]) -> list[int]:
    """Three columns side by side that all but agree are the currents of the three phases."""
    for first in (each for each in positions if {each + 1, each + 2} <= set(positions) and len(positions) > 3):
        one, *others = (sample.numbers(first + i) for i in range(3))
        if all(np.nanmedian(np.abs(other - one)) < 0.03 * np.nanmean(one) for other in others):
            return [each for each in positions if not first <= each <= first + 2]
    return positions


def _without_currents(sample: Sample, positions: list[int]) -> list[int]:
    """An idle turbine draws power, but a current or a torque has no sign. Rivals of the same size stay."""
    signed = [each for each in positions if (sample.numbers(each) < 0).any()]
    sizes = {each: np.nanmean(sample.numbers(each)) for each in positions}
    return [
        each for each in positions if any(abs(sizes[each] / sizes[other] - 1) < 0.1 for other in signed)
    ] or positions
