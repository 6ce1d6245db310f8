"""Chooses the columns of the optional signals. One that is ambiguous is left out with a note, and never stops a run."""

import numpy as np

from annpc.errors import quoted
from annpc.scada.columns import value_checks
from annpc.scada.columns.chooser import CURVE_COLUMNS, Chooser
from annpc.scada.columns.headers import TEXT_COLUMNS, TIME_COLUMNS
from annpc.schema import FloatArray

#: Distinct values. A column with more is a message or a counter, and no operating state.
MAX_STATES = 200
#: Share of a signal's standard deviation. Columns whose median difference is smaller measure the same thing.
MAX_REDUNDANT_DIFFERENCE = 0.1

_CHOSEN_ELSEWHERE = (*CURVE_COLUMNS, "energy", *TIME_COLUMNS)
#: The signals that can be found by their values alone, with the reason that the note gives.
_REASONS = {
    "wind_direction": "it goes round the compass",
    "yaw_error": "it centres on zero",
    "temperature": "it follows the day",
}


def choose_optional_signals(chooser: Chooser) -> None:
    """Take each signal for which one column is clearly best."""
    _reclassify_vanes(chooser)
    for column in list(chooser.candidates):
        if column not in _CHOSEN_ELSEWHERE:
            _choose_by_header(chooser, column)
    if chooser.curve_found_by_values:
        for column in _REASONS:
            _choose_by_values(chooser, column)


def _choose_by_header(chooser: Chooser, column: str) -> None:
    is_mast = "power" not in chooser.chosen()
    tied = chooser.at_best_height(chooser.best_named(column), prefer_stated_height=is_mast)
    if column in TEXT_COLUMNS:
        positions = _most_detailed_text(chooser, column, tied)
    else:
        positions = _narrowed_by_values(chooser, column, tied)
    if len(positions) == 1:
        chooser.take(column, positions[0])
    elif positions:
        names = quoted(chooser.table.names[position] for position in positions)
        chooser.choices.notes.append(
            f'{column} is left out, as it could be {names}. Name one with --column {column}="NAME".'
        )


def _most_detailed_text(chooser: Chooser, column: str, positions: list[int]) -> list[int]:
    """Of several columns of turbine names or of states, keep that with the most distinct values."""
    counts = {position: chooser.sample.text(position).nunique() for position in positions}
    if column == "state":
        positions = [position for position in positions if counts[position] <= MAX_STATES]
    return [max(positions, key=lambda position: counts[position])] if positions else []


def _narrowed_by_values(chooser: Chooser, column: str, positions: list[int]) -> list[int]:
    """Of equally named numeric columns, keep the first if all agree, and of temperatures those with a daily cycle."""
    if len(positions) < 2:
        return positions
    first = chooser.sample.numbers(positions[0])
    if all(_are_redundant(first, chooser.sample.numbers(other)) for other in positions[1:]):
        return positions[:1]  # three blades, or two sensors side by side
    if column == "temperature":
        outdoors = [position for position in positions if chooser.has_daily_cycle(chooser.sample.numbers(position))]
        return outdoors or positions
    return positions


def _are_redundant(first: FloatArray, other: FloatArray) -> bool:
    tolerance = MAX_REDUNDANT_DIFFERENCE * (np.nanstd(first) + 1e-9)
    differences = value_checks.finite(np.abs(other - first))
    return bool(len(differences) and np.median(differences) < tolerance)


def _reclassify_vanes(chooser: Chooser) -> None:
    """A "wind direction" that centres on zero is measured from the nacelle. Take it as the yaw error, if none is."""
    directions = chooser.candidates["wind_direction"]
    for position, meaning in list(directions.items()):
        if position in chooser.chosen().values():
            continue
        if not value_checks.looks_like_vane(chooser.sample.numbers(position), chooser.days):
            continue
        del directions[position]
        if not chooser.best_named("yaw_error") and not chooser.is_settled("yaw_error"):
            reason = "it centres on zero, as a direction from the nacelle does"
            chooser.take_by_values("yaw_error", position, reason, unit=meaning.unit)


def _choose_by_values(chooser: Chooser, column: str) -> None:
    """Take a signal if exactly one unidentified column looks like it."""
    if chooser.is_settled(column):
        return
    found = [each for each in chooser.unidentified() if _looks_like(chooser, column, chooser.sample.numbers(each))]
    if len(found) == 1:
        chooser.take_by_values(column, found[0], _REASONS[column])


def _looks_like(chooser: Chooser, column: str, values: FloatArray) -> bool:
    if column == "wind_direction":
        return value_checks.looks_like_direction(values)
    if column == "yaw_error":
        return value_checks.looks_like_yaw_error(values)
    power = chooser.values_of("power")
    return value_checks.looks_like_air_temperature(values, power) and chooser.has_daily_cycle(values)
