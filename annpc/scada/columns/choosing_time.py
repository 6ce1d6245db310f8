"""Choosing the columns that hold the time."""

from annpc.scada.columns import essentials
from annpc.scada.columns.chooser import Chooser
from annpc.scada.columns.headers import TEXT_COLUMNS


def choose_the_time(chooser: Chooser) -> None:
    for column in (each for each in TEXT_COLUMNS if each not in ("turbine_id", "state")):
        if positions := chooser.best(column):
            chooser.take(column, _one_time(chooser, column, positions))
    chosen = chooser.chosen()
    if chooser.wanted.keys() & {"time", "date"} or chosen.keys() & {"year", "hour"}:
        return
    sure = [column for column in ("time", "date") if column in chosen]
    sure = [
        each for each in sure if not chooser.choices.signals[each].guessed or chooser.sample.holds_times(chosen[each])
    ]
    dated = [each for each in sure if chooser.sample.holds_times(chosen[each])]
    if dated and ("time" in sure or chooser.sample.holds_whole_times(chosen["date"])):
        return
    found = [each for each in chooser.free(*(chosen[each] for each in sure)) if chooser.sample.holds_times(each)]
    if whole := [each for each in found if chooser.sample.holds_whole_times(each)]:
        chooser.choices.signals.pop("date", None)
        chooser.take_by_values("time", _one_time(chooser, "time", whole), "it holds times")
    elif found:
        clocks = [each for each in chooser.free() if chooser.sample.holds_clocks(each)]
        for column, positions in (("date", found), ("time", clocks)):
            if positions and column not in sure:
                chooser.take_by_values(column, positions[0], f"it holds {column}s")


def _one_time(chooser: Chooser, column: str, positions: list[int]) -> int:
    """Columns that tick together are one clock, and the earliest of them marks the start of a period."""
    times = {
        each: time
        for each in positions
        if column == "time" and len(positions) > 1 and (time := chooser.sample.times(each)) is not None
    }
    if len(times) < 2:
        return next(iter(times), positions[0])
    fullest = max(times, key=lambda each: (times[each].nunique(), times[each].count()))
    gaps = {
        each: (time - times[fullest]).dropna()
        for each, time in times.items()
        if time.nunique() > times[fullest].nunique() / 2
    }
    if any(gap.nunique() > 1 or (gap.abs().dt.total_seconds() > 1800).any() for gap in gaps.values()):
        in_utc = [each for each in gaps if getattr(chooser.sample.cells(each).type, "tz", None)]
        if len(in_utc) != 1:
            raise essentials.question(chooser.sample, "time", list(gaps), fullest)
        return in_utc[0]  # the others are on some local clock
    return min(gaps, key=lambda each: (gaps[each].mean(), -times[each].count()))
