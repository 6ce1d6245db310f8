"""Gives each logged event a category: by the user's `meanings`, else the words of its message, else its IEC class.

The classes are those of IEC 61400-26 as Greenbyte's logs carry them.
"""

from collections.abc import Mapping

import pandas as pd

FAULT = "fault"
MAINTENANCE = "maintenance"
GRID = "grid"
ICING = "icing"
STANDBY = "standby"
UNKNOWN = "unknown"
#: Bats, noise, shadow and sectors.
ENVIRONMENT = "environment"
#: Of the grid's operator, the market or the owner.
ORDER = "order"
#: A turbine that stands for one of these is curtailed, and stays available.
CURTAILING = (ENVIRONMENT, ORDER)
#: These say only that a turbine stood, and not why. Such a stop may be that of a schedule.
WITHOUT_CAUSE = (UNKNOWN, STANDBY)

#: Regular expressions for text in lower case. The first that fits counts, so that "ice sensor error" is a fault and
#: "grid fault" is not.
_MESSAGE_WORDS = (
    (FAULT, r"(?:sensor|detector|module|converter|inverter|side)\b.*\b(?:fault|error|fail|defect)"),
    (ORDER, r"curtail|grid operator|grid order|\b[td]so\b|dispatch|negative price|\bmarket\b|owner'?s? (?:order|req)"),
    (ORDER, r"einspeisemanagement|einsman|netzbetreiber|限电"),
    (GRID, r"\bgrid\b|\bmains\b|substation|\bnetz(?:ausfall|fehler|störung)|réseau|电网"),
    (ICING, r"\bic(?:e|ed|ing)\b|\beis(?:ansatz|erkennung)?\b|vereisung|givre|hielo|ghiaccio|结冰"),
    (MAINTENANCE, r"maintenance|\bservice\b|inspection|manual stop|wartung|mantenimiento|manutenzione|维护"),
    (FAULT, r"fault|error|fail|defect|\btrip|emergency|repair|störung|fehler|défaut|故障"),
    (ENVIRONMENT, r"\bbats?\b|\bbirds?\b|noise|shadow|flicker|sector manage|fledermaus|schatten|schall|chiropt"),
    (STANDBY, r"untwist|unwind|cable (?:auto)?twist|self.?test|battery test|lubricat|standby|entdrill"),
)
_IEC_CLASSES = (
    (FAULT, "forced outage"),
    (MAINTENANCE, "scheduled maintenance|planned corrective action"),
    (GRID, "out of electrical spec"),
    (STANDBY, "technical standby"),
)


def categories_by_words(status: pd.Series, iec_class: pd.Series, message: pd.Series) -> pd.Series:
    """Return each event's category. All three texts are in lower case, and may be empty."""
    description = message.mask(message == "", status)
    sources = ((description, _MESSAGE_WORDS), (iec_class + " " + status, _IEC_CLASSES), (status, _MESSAGE_WORDS))
    category = pd.Series(UNKNOWN, status.index, dtype=object)
    for text, patterns in sources:
        for name, pattern in patterns:
            category[(category == UNKNOWN) & text.str.contains(pattern)] = name
    return category


def stated_meanings(words: pd.Series, code: pd.Series, meanings: Mapping[str, str]) -> pd.Series:
    """Return what the user says that each event means, or "". The longest part that fits counts.

    A part fits if the event's `words` hold it, in any case of letters. A number must stand whole, or be its `code`.
    """
    stated = pd.Series("", words.index, dtype=object)
    for part in sorted(meanings, key=len):
        if part.isdecimal():
            fits = words.str.contains(rf"(?<!\d){part}(?!\d)")
        else:
            fits = words.str.contains(part.lower(), regex=False)
        stated[fits | (code.str.lower() == part.lower())] = meanings[part]
    return stated
