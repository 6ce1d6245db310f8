"""Chooses one column of a table for each signal, from the headers and a sample of the values."""

import re
from collections import defaultdict
from collections.abc import Mapping

from annpc.scada.columns.chooser import Choice, Choices, Chooser, find_column
from annpc.scada.columns.choosing_curve import check_wind_drives_power, choose_wind_speed_and_power
from annpc.scada.columns.choosing_others import choose_optional_signals
from annpc.scada.columns.choosing_time import choose_time_columns
from annpc.scada.columns.headers import Meaning, fold
from annpc.scada.columns.sample import Sample
from annpc.scada.formats.table import Table
from annpc.scada.options import FileOptions
from annpc.schema import WEATHER

#: Metres. In a header such as u850, a larger number is no height of the wind profile.
MAX_COMPONENT_HEIGHT = 300
#: Heights. An instrument with more, such as a lidar, gives the profile even if the wind speed is another's.
MAX_MAST_HEIGHTS = 3

_Profile = dict[float, list[Choice]]


def choose_columns(
    sample: Sample, options: FileOptions, remembered: Mapping[str, str | None], hub_height: float | None
) -> Choices:
    """Choose by the options first, then by a checkpoint's `remembered` choices, then by headers, and then by values."""
    table = sample.table
    named = {}
    for column, header in remembered.items():
        if header is None or find_column(table, header) is not None:
            named[column] = header
    chooser = Chooser(sample, named | options.columns, hub_height)
    choose_wind_speed_and_power(chooser)
    is_remembered = "wind_speed" in named and "wind_speed" not in options.columns
    if not is_remembered and not any(name in WEATHER for name in table.names):  # else it was checked before
        check_wind_drives_power(chooser, named_by_user="wind_speed" in options.columns)
    choose_time_columns(chooser)
    choose_optional_signals(chooser)

    choices = chooser.choices
    for height, header in options.heights.items():
        choices.profile[height] = [chooser.choice_by_name("wind_speed", header)]
    if not choices.profile:
        choices.profile = _wind_profile(table, chooser.candidates["wind_speed"], choices.signals.get("wind_speed"))
    return choices


def _wind_profile(table: Table, speeds: dict[int, Meaning], wind_speed: Choice | None) -> _Profile:
    """Return one instrument's speeds at several heights: the chosen `wind_speed`'s, or that with the most heights."""
    instruments: dict[str, _Profile] = defaultdict(dict)
    for position, meaning in speeds.items():
        if meaning.height:
            instruments[meaning.instrument].setdefault(meaning.height, [Choice(position, unit=meaning.unit)])
    instruments["components"].update(_wind_components(table))

    profiles = [profile for profile in instruments.values() if len(profile) > 1]
    longest = max(profiles, key=len, default={})
    if wind_speed and wind_speed.position in speeds:
        own = instruments.get(speeds[wind_speed.position].instrument, {})
        if len(own) > 1 and len(longest) <= MAX_MAST_HEIGHTS:
            return own
    return longest


def _wind_components(table: Table) -> _Profile:
    """Return a reanalysis's east and north components by height, from pairs of headers such as u100 and v100."""
    positions = {fold(header): position for position, header in enumerate(table.names)}
    components = {}
    for east, position in positions.items():
        match = re.fullmatch(r"u(\d{1,3})m?", east)
        north = f"v{east[1:]}"
        if match and north in positions and 0 < int(match[1]) <= MAX_COMPONENT_HEIGHT:
            components[float(match[1])] = [Choice(position), Choice(positions[north])]
    return components
