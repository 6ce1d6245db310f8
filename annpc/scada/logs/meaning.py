"""Classifies the events of a status log by the words in their status, category and message.

An event is a stop, a curtailment, a wait for suitable wind, or of no consequence for the energy. Words
that are not known make it a stop only as far as the signals show one.
"""

from collections.abc import Collection

import pandas as pd

from annpc.scada.logs.categories import CURTAILING, UNKNOWN, categories_by_words, stated_meanings
from annpc.scada.options import StatusLog

STOP = "stop"
CURTAILMENT = "curtailment"
#: The turbine stands because the wind is too low or too high.
WIND = "wind"
#: The kind of an event that does not count, such as a warning.
IGNORED = ""

# Regular expressions, for text in lower case.
_RUNNING_LABELS = (
    "ok|system ok|run|running|normal|normal operation|production|producing|warning|info|informational|information"
    "|communication|full performance|information unavailable|no (?:error|fault)s?|(?:turbine )?in operation"
    "|(?:anlage )?(?:in )?betrieb|warnung|hinweis|avertissement|aviso|avviso"
)
#: The categories of IEC 61400-26 in which a turbine does not generate, and the usual words for the same.
_STOP_WORDS = (
    "technical standby|out of electrical spec|out of environmental spec|requested shutdown|scheduled maintenance"
    "|planned corrective action|forced outage|suspended|force majeure|stop|fault|error|maintenance|outage|shutdown"
    "|inspection|repair|stopped|stopp|störung|fehler|wartung|stillstand|arrêt|défaut|parada|fermata|停机|故障"
)
_CURTAILMENT_WORDS = (
    "curtail|de-?rat(?:e|ing)|partial performance|power limit|limited power|power reduction|reduced power"
    "|abregel|drossel|einspeisemanagement|redispatch|bridage|限电|限功率"
)
#: "Low wind" and its like must end the text or stand before a detail, so that "low wind sensor heating" is no match.
_WIND_WORDS = (
    r"\b(?:high|low|no|lack of|max\w*\.?|cut-?out)[ -]?wind(?: ?speed)?(?: stop| shutdown| cut-?out)?\s*(?:$|[:(\d])"
    r"|\bwind ?(?:speed )?too (?:high|low)|^storm\b|\bsturm|starkwind|windmangel"
)


def meanings_of(rows: pd.DataFrame, options: StatusLog) -> pd.DataFrame:
    """Return each row's `kind`, `reason` and `category`, and whether that kind `is_stated` by its status or the user.

    The rows' own `category` is their IEC class. If the user lists `statuses`, only events with such a status or class
    count, and those that the user's `meanings` name.
    """
    words = ["status", "category", "message", "code"]
    distinct = rows[words].drop_duplicates()  # a log repeats a few messages many times
    status, iec_class, message = (distinct[name].str.lower() for name in words[:3])
    kind, is_stated = _classify(status, iec_class, message, options.statuses)
    category = categories_by_words(status, iec_class, message)
    category = category.mask((kind == CURTAILMENT) & ~category.isin(CURTAILING), UNKNOWN)

    meaning = stated_meanings(status + "\n" + iec_class + "\n" + message, distinct["code"], options.meanings)
    stated_kind = meaning.map({"wind": WIND, "ignore": IGNORED}).fillna(STOP)
    # An order to stand stays a stop until the signals have confirmed it. Any other order may be a mere limit.
    is_order_to_stand = (kind == STOP) & is_stated
    stated_kind = stated_kind.mask(meaning.isin(CURTAILING) & ~is_order_to_stand, CURTAILMENT)
    meanings = distinct.assign(
        kind=kind.mask(meaning != "", stated_kind),
        reason=event_reasons(distinct["status"], distinct["category"], distinct["message"]),
        is_stated=is_stated | (meaning != ""),
        found_category=category.mask(~meaning.isin(["", "wind", "ignore"]), meaning),
    )
    by_row = rows[words].merge(meanings, how="left", on=words).drop(columns=words).set_axis(rows.index)
    return by_row.rename(columns={"found_category": "category"})


def _classify(
    status: pd.Series, category: pd.Series, message: pd.Series, chosen_statuses: Collection[str]
) -> tuple[pd.Series, pd.Series]:
    label = status.mask(status == "", category)

    is_wind = message.str.contains(_WIND_WORDS) | status.str.contains(_WIND_WORDS)
    is_curtailment = label.str.contains(_CURTAILMENT_WORDS) | message.str.contains("curtail")
    # Any other word for a power limit, in the category or the message, counts only if the label does not mean a stop.
    mentions_power_limit = (category + " " + message).str.contains(_CURTAILMENT_WORDS)
    is_curtailment |= mentions_power_limit & ~has_stop_word(label)

    kind = pd.Series(STOP, status.index, dtype=object)
    kind[is_wind] = WIND
    kind[is_curtailment] = CURTAILMENT
    if chosen_statuses and (label != "").any():
        chosen = [name.lower() for name in chosen_statuses]
        is_chosen = status.isin(chosen) | category.isin(chosen)
        return kind.where(is_chosen, IGNORED), is_chosen

    is_running = label.mask(label == "", message).str.fullmatch(_RUNNING_LABELS)
    has_no_words = (label + message) == ""  # a bare list of times is a list of stops
    is_stated = (
        label.str.contains(rf"\b(?:{_STOP_WORDS}|out of e\w+ specification)\b|{_CURTAILMENT_WORDS}") | has_no_words
    )
    return kind.mask(is_running, IGNORED), is_stated


def has_stop_word(text: pd.Series) -> pd.Series:
    return text.str.contains(_STOP_WORDS, case=False)


def event_reasons(status: pd.Series, category: pd.Series, message: pd.Series) -> pd.Series:
    """Return each event's reason in the log's own words: the message, or else the status, then "(category)"."""
    description = message.mask(message == "", status)
    reason = description + " (" + category + ")"
    reason = reason.mask(category == "", description)
    return reason.mask(description == "", category)
