"""The commonest messages of a site's logs, and what annpc takes each for, so that the user can correct that."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from annpc.scada.logs.categories import CURTAILING
from annpc.scada.logs.meaning import CURTAILMENT, IGNORED, STOP, WIND
from annpc.scada.logs.turbine_matching import Log

#: Messages that are listed. A few make up most events.
MAX_MESSAGES = 10
#: Characters of a message that are kept.
MAX_LENGTH = 200

_EFFECTS = {STOP: "a stop", CURTAILMENT: "a curtailment", WIND: "a wait for the wind"}


class Message(NamedTuple):
    #: A part of it that all its events have, as a key of `meanings`.
    words: str
    #: Its value there.
    category: str
    #: What it does in the accounts, in words.
    effect: str
    events: int


def commonest_messages(logs: Sequence[Log]) -> list[Message]:
    with_columns = [log.events for log in logs if log.columns]
    if not with_columns:
        return []
    events = pd.concat(with_columns, ignore_index=True)
    # Messages that differ only in their figures are one message.
    pattern = events["reason"].str.replace(r"(?<![\[\w])-?\d[\d.,]*", "#", regex=True)
    messages = []
    for text, count in pattern.value_counts().head(MAX_MESSAGES).items():
        event = events[pattern == text].iloc[0]
        effect = _EFFECTS.get(event["kind"], "of no effect")
        if event["kind"] == STOP and not event["is_stated"]:
            effect = "a stop where the signals show one"
        if event["kind"] == STOP and event["category"] in CURTAILING:
            effect = _EFFECTS[CURTAILMENT]
        category = {WIND: "wind", IGNORED: "ignore"}.get(event["kind"], event["category"])
        # The longest stretch without figures, or the IEC class in brackets, is in all of those messages.
        words = max(re.split(r"#| \([^()]*\)$", text), key=len).strip()[:MAX_LENGTH]
        if words:
            messages.append(Message(words, category, effect, count))
    return messages
