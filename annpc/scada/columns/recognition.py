"""Choosing one column of a table for each signal, from names and values together."""

import re
from collections import defaultdict
from collections.abc import Mapping

from annpc.errors import quoted
from annpc.scada.columns import essentials
from annpc.scada.columns.chooser import CURVE, Choice, Choices, Chooser, find_column
from annpc.scada.columns.choosing_others import choose_the_others
from annpc.scada.columns.choosing_time import choose_the_time
from annpc.scada.columns.headers import Meaning, fold
from annpc.scada.columns.sample import Sample
from annpc.scada.formats.table import Table
from annpc.scada.options import FileOptions


def choose_columns(
    sample: Sample, options: FileOptions, remembered: Mapping[str, str | None], hub_height: float | None
) -> Choices:
    """Choose by the options first, then by a checkpoint's `remembered` choices, then by names, and then by values."""
    table = sample.table
    known = {c: name for c, name in remembered.items() if name is None or find_column(table, name) is not None}
    chooser = Chooser(sample, known | options.columns, hub_height)
    choose_the_curve(chooser)
    choose_the_time(chooser)
    choose_the_others(chooser)
    choices = chooser.choices
    choices.profile = {height: [chooser.named("wind_speed", name)] for height, name in options.heights.items()}
    choices.profile = choices.profile or _profile(
        table, chooser.candidates["wind_speed"], choices.signals.get("wind_speed")
    )
    return choices


def choose_the_curve(chooser: Chooser) -> None:
    """A weak name that the values contradict is set aside. An energy stands in where there is no power."""
    tied = {column: chooser.best(column) for column in CURVE}
    if not tied["power"] and "power" not in chooser.wanted:
        tied["power"] = chooser.best("energy")
    for column, other in (CURVE[::-1], CURVE):
        partner = chooser.chosen().get(other, next(iter(tied[other]), None))
        positions = tied[column]
        if column == "wind_speed" and "power" not in chooser.chosen():  # a mast
            positions = chooser.by_height(positions, any_height=True)
        if positions:
            chooser.take(column, essentials.one_of(chooser.sample, column, positions, partner))
            _note_a_choice(chooser, column, positions)
    chosen, doubted = chooser.chosen(), {}
    if set(CURVE) <= chosen.keys() and essentials.forms_no_curve(chooser.sample, *(chosen[each] for each in CURVE)):
        doubted = {column: chosen[column] for column in CURVE if chooser.choices.signals[column].guessed}
    known = {column: chosen[column] for column in CURVE if column in chosen and column not in doubted}
    if len(known) < 2 and not any(chooser.wanted.get(column, "") is None for column in CURVE) and not _is_mast(chooser):
        for column, position in essentials.by_values(
            chooser.sample, known, [*doubted.values(), *chooser.free()]
        ).items():
            if column not in known:
                chooser.take_by_values(column, position, "it forms a power curve")
                chooser.by_values = True


def _is_mast(chooser: Chooser) -> bool:
    return any(meaning.height for meaning in chooser.candidates["wind_speed"].values())


def _note_a_choice(chooser: Chooser, column: str, among: list[int]) -> None:
    if len(among) > 1:
        names = quoted(chooser.table.names[position] for position in among)
        chooser.choices.notes.append(
            f"Of {names}, the values chose {quoted([chooser.table.names[chooser.chosen()[column]]])}."
        )


def _profile(table: Table, speeds: dict[int, Meaning], chosen: Choice | None) -> dict[float, list[Choice]]:
    """Return the speeds of one instrument at several heights: the chosen speed's, or else the tallest."""
    instruments: dict[str, dict[float, list[Choice]]] = defaultdict(dict)
    for position, meaning in speeds.items():
        if meaning.height:
            instruments[meaning.instrument].setdefault(meaning.height, [Choice(position, meaning.unit)])
    keys = {fold(name): position for position, name in enumerate(table.names)}
    for key, position in keys.items():
        if (east := re.fullmatch(r"u(\d{1,3})m?", key)) and f"v{key[1:]}" in keys and 0 < int(east[1]) <= 300:
            instruments["components"][float(east[1])] = [Choice(position), Choice(keys[f"v{key[1:]}"])]
    profiles = [profile for profile in instruments.values() if len(profile) > 1]
    own = speeds[chosen.position].instrument if chosen and chosen.position in speeds else ""
    if len(instruments.get(own, {})) > 1 and max(map(len, profiles)) <= 3:
        return instruments[own]
    return max(profiles, key=len, default={})
