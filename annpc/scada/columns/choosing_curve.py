"""Chooses the wind speed and power columns: by their headers, or else as the pair whose values form a power curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from annpc.errors import quoted, warn
from annpc.scada.columns.chooser import CURVE_COLUMNS, Chooser, ambiguity_error
from annpc.scada.columns.curve_shape import CurveShape, curve_shape
from annpc.scada.columns.sample import Sample
from annpc.scada.columns.value_checks import MIN_ROWS, are_copies, finite, looks_like_wind_speed


@dataclass(frozen=True)
class PairLimits:
    """Thresholds of the search for wind speed and power by their values."""

    #: Scatter, as in `CurveShape`. A column with less is computed from the wind, as a theoretical power is.
    min_measured_scatter: float = 0.012
    #: Times the scatter of the best pair. A power column with more is no rival to it.
    max_rival_scatter: float = 1.6
    #: kW. Among several columns, one that never exceeds this is not tried as the power.
    min_top_power: float = 20
    #: Wind speed columns to try. With more, the user has to choose anyway.
    max_wind_columns: int = 12
    #: Share of their mean by which the currents of three phases may differ.
    max_phase_difference: float = 0.03
    #: Share by which the means of two columns may differ if both are powers.
    max_power_difference: float = 0.1
    #: Share of their mean size by which two columns may differ on average and still agree. Either then serves.
    max_agreeing_difference: float = 0.02
    #: Scatter. A turbine's own anemometer gives less, so with more, another column may be the wind that drives it.
    min_doubtful_scatter: float = 0.2
    #: Times that scatter, which such a column must stay under.
    max_better_scatter: float = 0.6


LIMITS = PairLimits()
_PHASES = 3
#: Share of a sensor's values that are one and the same. With more, it is dead.
MAX_CONSTANT_SHARE = 0.9


def choose_wind_speed_and_power(chooser: Chooser) -> None:
    """Choose by the headers, and then by the values for whatever is missing or in doubt."""
    _choose_by_headers(chooser)
    chosen = chooser.chosen()
    doubted = _contradicted_guesses(chooser)
    certain = {column: chosen[column] for column in CURVE_COLUMNS if column in chosen and column not in doubted}
    left_out = any(chooser.named.get(column, "") is None for column in CURVE_COLUMNS)
    if len(certain) == len(CURVE_COLUMNS) or left_out or _is_mast(chooser):
        return
    candidates = [*doubted.values(), *chooser.unidentified()]
    for column, position in _find_pair_by_values(chooser.sample, certain, candidates).items():
        if column not in certain:
            chooser.take_by_values(column, position, "it forms a power curve")
            chooser.curve_found_by_values = True


def check_wind_drives_power(chooser: Chooser, named_by_user: bool) -> None:
    """Ask if another column follows the power far better than the chosen wind speed, as against a forecast.

    The user's own choice stands, with a doubt.
    """
    chosen = chooser.chosen()
    if "wind_speed" not in chosen or "power" not in chosen:
        return
    sample = chooser.sample
    shape = _shape(sample, chosen["wind_speed"], chosen["power"])
    is_dead = _is_dead(sample, chosen["wind_speed"])
    if (shape is None and not is_dead) or (shape and shape.rises and shape.scatter < LIMITS.min_doubtful_scatter):
        return
    candidates = sorted({*chooser.candidates["wind_speed"], *chooser.unidentified()} - set(chosen.values()))
    scatter = _scatter_of_power_curves(sample, {"power": chosen["power"]}, candidates)
    max_scatter = LIMITS.max_better_scatter * shape.scatter if shape else np.inf
    better = {
        speed: value for (speed, _), value in scatter.items() if LIMITS.min_measured_scatter < value < max_scatter
    }
    if not better:
        return
    best = min(better, key=better.__getitem__)
    if not named_by_user:
        raise ambiguity_error(sample, "wind_speed", [chosen["wind_speed"], *better], best)
    names = sample.table.names
    warn(
        f"{sample.table.source}: the power follows {quoted([names[best]])} far more closely than the wind speed that "
        f"is named, {quoted([names[chosen['wind_speed']]])}. Check that this is no forecast or long-term mean."
    )


def _is_dead(sample: Sample, position: int) -> bool:
    """Tell whether a column holds one value in most of many rows, or none at all."""
    values = sample.numbers(position)
    _, counts = np.unique(finite(values), return_counts=True)
    return len(values) >= MIN_ROWS and (not len(counts) or counts.max() > MAX_CONSTANT_SHARE * counts.sum())


def _choose_by_headers(chooser: Chooser) -> None:
    """Take the best-named power, or else an energy, and then the best-named wind speed."""
    tied = {column: chooser.best_named(column) for column in CURVE_COLUMNS}
    if not tied["power"] and "power" not in chooser.named:
        tied["power"] = chooser.best_named("energy")
    for column, other in (("power", "wind_speed"), ("wind_speed", "power")):
        first_of_other = tied[other][0] if tied[other] else None
        partner = chooser.chosen().get(other, first_of_other)
        positions = tied[column]
        if column == "wind_speed" and "power" not in chooser.chosen():  # a mast
            positions = chooser.at_best_height(positions, prefer_stated_height=True)
        if not positions:
            continue
        position = _break_tie(chooser.sample, column, positions, partner)
        chooser.take(column, position)
        if len(positions) > 1:
            names = quoted(chooser.table.names[each] for each in positions)
            chooser.choices.notes.append(f"Of {names}, the values chose {quoted([chooser.table.names[position]])}.")


def _contradicted_guesses(chooser: Chooser) -> dict[str, int]:
    """Return the choices that rest on a weak name, if the chosen power does not rise with the chosen wind speed."""
    chosen = chooser.chosen()
    if "wind_speed" not in chosen or "power" not in chosen:
        return {}
    shape = _shape(chooser.sample, chosen["wind_speed"], chosen["power"])
    if shape is None or shape.rises:
        return {}
    return {column: chosen[column] for column in CURVE_COLUMNS if chooser.choices.signals[column].guessed}


def _is_mast(chooser: Chooser) -> bool:
    return any(meaning.height for meaning in chooser.candidates["wind_speed"].values())


def _shape(sample: Sample, speed: int, power: int) -> CurveShape | None:
    return curve_shape(sample.numbers(speed), sample.numbers(power))


def _break_tie(sample: Sample, column: str, tied: Sequence[int], partner: int | None) -> int:
    """Return the only one of equally named columns that forms a rising curve with `partner`, or else ask the user."""
    alive = [position for position in tied if not _is_dead(sample, position)]
    remaining = _without_copies(sample, alive or tied)
    scatter = dict.fromkeys(remaining, np.inf)
    if partner is not None:
        rising = []
        for position in remaining:
            shape = _shape(sample, position, partner) if column == "wind_speed" else _shape(sample, partner, position)
            if shape is not None:
                scatter[position] = shape.scatter
                if shape.rises:
                    rising.append(position)
        remaining = rising or remaining
    if len(remaining) > 1 and not _all_agree(sample, remaining):
        likeliest = min(reversed(remaining), key=lambda position: scatter[position])
        raise ambiguity_error(sample, column, remaining, likeliest)
    return remaining[0]


def _all_agree(sample: Sample, positions: Sequence[int]) -> bool:
    """Tell whether columns are so nearly the same, in the same rows, that the choice among them does not matter."""
    first, *others = (sample.numbers(position) for position in positions)
    for other in others:
        both = np.isfinite(first + other)
        if both.sum() < max(MIN_ROWS, MAX_CONSTANT_SHARE * np.isfinite(other).sum()):
            return False
        if np.abs(first - other)[both].mean() > LIMITS.max_agreeing_difference * np.abs(first[both]).mean():
            return False
    return True


def _find_pair_by_values(sample: Sample, certain: Mapping[str, int], candidates: Sequence[int]) -> dict[str, int]:
    """Return the wind speed and power that form a power curve, or nothing. Ask the user if several pairs do."""
    scatter = _scatter_of_power_curves(sample, certain, candidates)
    measured = {pair: value for pair, value in scatter.items() if value > LIMITS.min_measured_scatter} or scatter
    if not measured:
        return {}
    best_speed, best_power = min(measured, key=lambda pair: measured[pair])
    speeds = sorted({speed for speed, _ in measured})
    if len(speeds) > 1 and not _all_agree(sample, speeds):
        raise ambiguity_error(sample, "wind_speed", speeds, best_speed)

    max_scatter = LIMITS.max_rival_scatter * measured[best_speed, best_power]
    powers = [power for (_, power), value in measured.items() if value < max_scatter]
    powers = _without_copies(sample, powers)
    powers = _without_phase_currents(sample, powers)
    powers = _without_unsigned(sample, powers)
    if len(powers) > 1:
        raise ambiguity_error(sample, "power", powers, best_power if best_power in powers else powers[0])
    return {"wind_speed": best_speed, "power": powers[0]}


def _scatter_of_power_curves(
    sample: Sample, certain: Mapping[str, int], candidates: Sequence[int]
) -> dict[tuple[int, int], float]:
    """Return the scatter of each pair of a wind speed and a power column that forms a power curve."""
    if "wind_speed" in certain:
        speeds = [certain["wind_speed"]]
    else:
        speeds = [position for position in candidates if looks_like_wind_speed(sample.numbers(position))]
    if "power" in certain:
        powers = [certain["power"]]
    else:
        min_top = LIMITS.min_top_power if len(candidates) > len(CURVE_COLUMNS) else 0
        powers = [position for position in candidates if finite(sample.numbers(position)).max(initial=0) > min_top]

    scatter = {}
    for speed in _without_copies(sample, speeds[: LIMITS.max_wind_columns]):
        for power in powers:
            shape = _shape(sample, speed, power) if speed != power else None
            if shape is not None and shape.is_power_curve:
                scatter[speed, power] = shape.scatter
    return scatter


def _without_copies(sample: Sample, positions: Sequence[int]) -> list[int]:
    kept: list[int] = []
    for position in positions:
        if not any(are_copies(sample.numbers(position), sample.numbers(earlier)) for earlier in kept):
            kept.append(position)
    return kept


def _without_phase_currents(sample: Sample, positions: list[int]) -> list[int]:
    """Drop three adjacent columns that nearly agree, which are the currents of the three phases, if others remain."""
    if len(positions) <= _PHASES:
        return positions
    for first in positions:
        phases = range(first, first + _PHASES)
        if not set(phases) <= set(positions):
            continue
        current = sample.numbers(first)
        tolerance = LIMITS.max_phase_difference * np.nanmean(current)
        if all(np.nanmedian(np.abs(sample.numbers(other) - current)) < tolerance for other in phases[1:]):
            return [position for position in positions if position not in phases]
    return positions


def _without_unsigned(sample: Sample, positions: list[int]) -> list[int]:
    """Keep the columns that go negative, and those of the same size as one that does.

    An idle turbine draws power, whereas a current or a torque is logged without a sign.
    """
    means = {position: np.nanmean(sample.numbers(position)) for position in positions}
    signed_means = [means[position] for position in positions if (sample.numbers(position) < 0).any()]
    kept = []
    for position in positions:
        if any(abs(means[position] / mean - 1) < LIMITS.max_power_difference for mean in signed_means):
            kept.append(position)
    return kept or positions
