"""Choosing the optional signals."""

import numpy as np

from annpc.errors import quoted
from annpc.scada.columns import likeness
from annpc.scada.columns.chooser import CURVE, RHYTHM, Chooser
from annpc.scada.columns.headers import TEXT_COLUMNS
from annpc.schema import FloatArray

_MOST_STATES = 200


def choose_the_others(chooser: Chooser) -> None:
    """Take the clearly best, or leave the signal out. None of them stops a run."""
    _move_vanes(chooser)
    for column in [each for each in chooser.candidates if each not in (*CURVE, "energy", *TEXT_COLUMNS[:-2])]:
        tied = chooser.best(column)
        positions = _clearly_best(chooser, column, chooser.by_height(tied, any_height="power" not in chooser.chosen()))
        if len(positions) == 1:
            chooser.take(column, positions[0])
        elif positions:
            names = quoted(chooser.table.names[position] for position in positions)
            chooser.choices.notes.append(
                f'{column} is left out, as it could be {names}. Name one with --column {column}="NAME".'
            )
    if chooser.by_values:
        _others_by_values(chooser)


def _clearly_best(chooser: Chooser, column: str, positions: list[int]) -> list[int]:
    if column in TEXT_COLUMNS:
        counts = {position: chooser.sample.text(position).nunique() for position in positions}
        few = [each for each in positions if column != "state" or counts[each] <= _MOST_STATES]
        return [max(few, key=counts.__getitem__)] if few else []
    if len(positions) < 2:
        return positions
    first, *others = map(chooser.sample.numbers, positions)
    scale = np.nanstd(first) + 1e-9
    if all(len(gaps := likeness.finite(np.abs(other - first))) and np.median(gaps) < 0.1 * scale for other in others):
        return positions[:1]  # three blades, or two sensors side by side
    if column == "temperature":
        return [each for each in positions if chooser.rhythm(chooser.sample.numbers(each)) > RHYTHM] or positions
    return positions


def _move_vanes(chooser: Chooser) -> None:
    """A direction that centres on zero is taken from the nacelle."""
    for position, meaning in list(chooser.candidates["wind_direction"].items()):
        if position not in chooser.chosen().values() and likeness.like_vane(
            chooser.sample.numbers(position), chooser.days
        ):
            del chooser.candidates["wind_direction"][position]
            if not chooser.best("yaw_error") and "yaw_error" not in {*chooser.wanted, *chooser.chosen()}:
                chooser.take_by_values(
                    "yaw_error", position, "it centres on zero, as a direction from the nacelle does", meaning.unit
                )


def _others_by_values(chooser: Chooser) -> None:
    power = chooser.numbers("power")

    def like_air(values: FloatArray) -> bool:
        plausible = len(known := likeness.finite(values)) > 0 and known.min() > -50 and known.max() < 48
        smooth = plausible and np.median(np.abs(np.diff(known))) < 0.1 * np.std(known)
        return bool(smooth and not likeness.like_machine_part(values, power) and chooser.rhythm(values) > RHYTHM)

    def like_vane(values: FloatArray) -> bool:
        return bool(likeness.like_vane(values) and 3 < np.nanstd(values) < 60 and np.nanmax(np.abs(values)) <= 180)

    tests = {
        "wind_direction": (likeness.like_direction, "it goes round the compass"),
        "yaw_error": (like_vane, "it centres on zero"),
        "temperature": (like_air, "it follows the day"),
    }
    for column, (test, reason) in tests.items():
        if column not in {*chooser.wanted, *chooser.chosen()}:
            found = [position for position in chooser.free() if test(chooser.sample.numbers(position))]
            if len(found) == 1:
                chooser.take_by_values(column, found[0], reason)
