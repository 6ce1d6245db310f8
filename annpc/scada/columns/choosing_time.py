"""Chooses the columns that hold the time: by their headers, or else by their values."""

import pandas as pd

from annpc.scada.columns.chooser import Chooser, ambiguity_error
from annpc.scada.columns.headers import TIME_COLUMNS

#: Seconds. Columns that lie further apart are on different clocks, and are not the start and end of one period.
MAX_PERIOD_SECONDS = 1800


def choose_time_columns(chooser: Chooser) -> None:
    """Take the time, or its parts, by the headers. Search the values if that gives no date with a time of day."""
    for column in TIME_COLUMNS:
        positions = chooser.best_named(column)
        if positions:
            chooser.take(column, _break_tie(chooser, positions) if column == "time" else positions[0])
    mislabelled = _release_year_of_whole_dates(chooser)
    chosen = chooser.chosen()
    if "time" in chooser.named or "date" in chooser.named or "year" in chosen or "hour" in chosen:
        return

    sample = chooser.sample
    trusted = {}
    for column in ("time", "date"):
        choice = chooser.choices.signals.get(column)
        if choice and (not choice.guessed or sample.holds_times(choice.position)):
            trusted[column] = choice.position
    has_date = any(sample.holds_times(position) for position in trusted.values())
    if has_date and ("time" in trusted or sample.holds_dates_with_times(chosen["date"])):
        return
    _choose_by_values(chooser, trusted, mislabelled)


def _release_year_of_whole_dates(chooser: Chooser) -> list[int]:
    """Give up a column headed "year" that holds whole dates. Return its position, so that its values can be judged."""
    position = chooser.chosen().get("year")
    if position is None or "year" in chooser.named or not chooser.sample.holds_times(position):
        return []
    del chooser.choices.signals["year"]
    return [position]


def _choose_by_values(chooser: Chooser, trusted: dict[str, int], mislabelled: list[int]) -> None:
    """Take a column of whole timestamps, or else one of dates and one of times of day, where not `trusted` already."""
    sample = chooser.sample
    candidates = chooser.unidentified(*trusted.values(), *mislabelled)
    dates = [position for position in candidates if sample.holds_times(position)]
    timestamps = [position for position in dates if sample.holds_dates_with_times(position)]
    if timestamps:
        chooser.choices.signals.pop("date", None)
        chooser.take_by_values("time", _break_tie(chooser, timestamps), "it holds times")
    elif dates:
        times_of_day = [position for position in chooser.unidentified() if sample.holds_times_of_day(position)]
        if "date" not in trusted:
            chooser.take_by_values("date", dates[0], "it holds dates")
        if times_of_day and "time" not in trusted:
            chooser.take_by_values("time", times_of_day[0], "it holds times")


def _break_tie(chooser: Chooser, positions: list[int]) -> int:
    """Return one of several time columns.

    Columns a small, constant offset apart mark the start and end of a period, and the earliest is taken.
    Of columns on different clocks, the only one with a time zone is taken. Otherwise the user is asked.
    """
    if len(positions) == 1:
        return positions[0]
    times: dict[int, pd.Series] = {}
    for position in positions:
        time = chooser.sample.times(position)
        if time is not None:
            times[position] = time
    if len(times) < 2:
        return next(iter(times), positions[0])

    fullest = max(times, key=lambda position: (times[position].nunique(), times[position].count()))
    offsets = {}
    for position, time in times.items():
        if time.nunique() > times[fullest].nunique() / 2:
            offsets[position] = (time - times[fullest]).dropna()
    if all(_is_small_and_constant(offset) for offset in offsets.values()):
        return min(offsets, key=lambda position: (offsets[position].mean(), -times[position].count()))
    with_zone = [position for position in offsets if getattr(chooser.sample.cells(position).type, "tz", None)]
    if len(with_zone) != 1:
        raise ambiguity_error(chooser.sample, "time", list(offsets), fullest)
    return with_zone[0]


def _is_small_and_constant(offset: pd.Series) -> bool:
    return offset.nunique() <= 1 and not (offset.abs().dt.total_seconds() > MAX_PERIOD_SECONDS).any()
