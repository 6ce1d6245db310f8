"""What a logged event is: a stop, a curtailment, a wait for the wind, or nothing that costs energy."""

from collections.abc import Collection

import pandas as pd

STOP, CURTAILMENT, WIND = "stop", "curtailment", "wind"

_GREENBYTE_STATUSES = "stop|curtailment|warning|informational|communication"
_RUNNING = (
    "ok|system ok|run|running|normal|normal operation|production|producing|warning|info|informational|information"
    "|communication|full performance|information unavailable"
)
#: The categories of IEC 61400-26 in which a turbine does not generate, and the usual words for the same.
_DOWN = (
    "technical standby|out of electrical spec|out of environmental spec|requested shutdown|scheduled maintenance"
    "|planned corrective action|forced outage|suspended|force majeure|stop|fault|error|maintenance|outage|shutdown"
)
_LIMITED = (
    "curtail|de-?rat(?:e|ing)|partial performance|power limit|limited power|power reduction|reduced power"
    "|abregel|drossel|einspeisemanagement|redispatch|bridage|限电|限功率"
)
_WIND = (
    r"\b(?:high|low|no|lack of|max\w*\.?|cut-?out)[ -]?wind(?: ?speed)?(?: stop| shutdown| cut-?out)?\s*(?:$|[:(\d])"
    r"|\bwind ?(?:speed )?too (?:high|low)|^storm\b|\bsturm|starkwind|windmangel"
)


def kinds(status: pd.Series, category: pd.Series, message: pd.Series, chosen: Collection[str]) -> pd.Series:
    """Return each event's kind, or "" for one that does not count. `chosen` are the statuses that the user lists."""
    status, category, message = (text.str.lower() for text in (status, category, message))
    label = status.mask(status == "", category)
    if chosen and (label != "").any():
        wanted = [name.lower() for name in chosen]
        counts = status.isin(wanted) | category.isin(wanted)
    elif status.str.fullmatch(_GREENBYTE_STATUSES).any():  # such a log holds every message, so only known words count
        counts = label.str.contains(f"{_DOWN}|{_LIMITED}")
    else:
        counts = ~label.str.fullmatch(_RUNNING)
    kind = pd.Series(STOP, status.index, dtype=object)
    kind[message.str.contains(_WIND) | status.str.contains(_WIND)] = WIND
    kind[label.str.contains(_LIMITED) | message.str.contains("curtail")] = CURTAILMENT
    kind[~says_down(label) & (category + " " + message).str.contains(_LIMITED)] = CURTAILMENT
    return kind.where(counts, "")


def says_down(label: pd.Series) -> pd.Series:
    return label.str.contains(_DOWN, case=False)


def reasons(status: pd.Series, category: pd.Series, message: pd.Series) -> pd.Series:
    """Return the log's own words: the message, or else the status, with the category in brackets."""
    words = message.mask(message == "", status)
    return (words + " (" + category + ")").mask(category == "", words).mask(words == "", category)
